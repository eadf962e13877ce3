"""The tables and keys of a scenario file. What the values mean is checked by the parts that use them."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, field_validator

from furn_core import bounds
from furn_core.scenario.fields import (
    ByStratum,
    Chance,
    Expression,
    Keyword,
    Name,
    NonNegative,
    Number,
    Positive,
    Table,
    Text,
    Whole,
    keyword,
    listed,
)

FORMAT = 1
Terms = Annotated[
    tuple[Annotated[str, BeforeValidator(str)], ...],
    Field(min_length=1, max_length=bounds.BASIS_TERMS),
    BeforeValidator(listed),
]
Names = Annotated[tuple[Name, ...], Field(min_length=1, max_length=bounds.STRATA)]


class Covariate(Table):
    """Named strata, crossed factors, or a continuous range."""

    name: Name = "Covariate"
    strata: Names | None = None
    factors: Annotated[dict[Name, Names], Field(min_length=1, max_length=20)] | None = None
    shares: tuple[NonNegative, ...] | None = None
    values: tuple[Number, ...] | None = None
    range: Annotated[tuple[Number, ...], Field(min_length=2, max_length=2)] | None = None
    grid: Annotated[Whole, Field(ge=1, le=bounds.STRATA)] | None = None
    density: Expression | None = None
    cuts: Annotated[tuple[Number, ...], Field(max_length=bounds.STRATA), BeforeValidator(listed)] | None = None


class Response(Table):
    family: Keyword = "bernoulli"
    better: Annotated[Literal["higher", "lower"], BeforeValidator(keyword)] = "higher"
    failure: Name = "failures"
    cutoff: Number | None = None
    # The `y` of each label in a patient file, so that a replay reads the file as its fit did.
    codes: Annotated[dict[Name, Whole], Field(max_length=bounds.STRATA)] | None = None


class Arm(Table):
    name: Name
    mean: ByStratum | None = None
    sd: Positive | None = None
    probabilities: tuple[tuple[Chance, ...], ...] | None = None

    @field_validator("probabilities", mode="before")
    @classmethod
    def _one_row_serves_all(cls, rows: Any) -> Any:
        return [rows] if isinstance(rows, list | tuple) and rows and listed(rows[0]) is not rows[0] else rows


class DesignSpec(Table):
    """The keys that designs share. Any other is kept in `options`, for the design's own file to check."""

    model_config = ConfigDict(extra="allow")

    label: Name | None = None
    kind: Keyword = "functional-urn"
    rule: Keyword | None = None
    reference: ByStratum | None = None
    scale: Positive | None = None
    keep: Expression | None = None
    matrix: tuple[tuple[Expression, ...], ...] | None = None
    target: Expression | None = None
    ethics: Annotated[Number, Field(ge=0, lt=1)] | None = None
    estimator: Keyword = "stratified"
    basis: Terms | None = None
    common: Terms | None = None
    bandwidth: Positive | None = None
    initial_balls: Annotated[Number, Field(ge=0, le=1e6)] = 1.0
    burn_in: Annotated[Whole, Field(ge=0, le=bounds.PATIENTS)] = 0
    min_probability: Chance = 0.0
    gamma: Annotated[Number, Field(ge=0, le=100)] = 2.0

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    def as_kind(self, kind: str) -> "DesignSpec":
        """Another kind of design with this one's rule, target and estimator, and its own defaults otherwise."""
        dropped = {"label", "initial_balls", "burn_in", "min_probability", *self.options}
        return DesignSpec.model_validate(self.model_dump(exclude=dropped, exclude_defaults=True) | {"kind": kind})


class Recruitment(Table):
    weight: Expression = 1.0
    floor: Chance = 0.0


class Analysis(Table):
    alpha: Annotated[Number, Field(ge=1e-6, le=0.5)] = 0.05
    sides: Annotated[Whole, Field(ge=1, le=2)] = 2


class Conduct(Table):
    delay: Annotated[Whole, Field(ge=0, le=bounds.DELAY)] = 0
    drift: Number = 0.0
    missing: Annotated[Number, Field(ge=0, lt=1)] = 0.0


class Scenario(Table):
    """A trial to explore: its patients, arms and design. Frozen and hashable; get one from `load`."""

    format: Whole = FORMAT
    title: Text = "Untitled trial"
    description: Text | None = None
    source: Text | None = None
    patients: Annotated[Whole, Field(ge=1, le=bounds.PATIENTS)]
    covariate: Covariate | None = None
    response: Response = Field(default_factory=Response)
    arms: Annotated[tuple[Arm, ...], Field(min_length=2, max_length=bounds.ARMS)]
    design: DesignSpec = Field(default_factory=DesignSpec)
    compare: Annotated[tuple[DesignSpec, ...], Field(max_length=bounds.COMPARED_DESIGNS)] = ()
    recruitment: Recruitment | None = None
    analysis: Analysis = Field(default_factory=Analysis)
    conduct: Conduct = Field(default_factory=Conduct)

    def to_dict(self) -> dict[str, Any]:
        """The file's content as fresh dicts and lists, which `load` takes back. Defaults are left out."""
        data = self.model_dump(mode="json", exclude_defaults=True)
        data["format"] = self.format
        data["response"] = {"family": self.response.family, **data.get("response", {})}
        data["design"] = {"kind": self.design.kind, **data.get("design", {})}
        return {key: data[key] for key in type(self).model_fields if key in data}

    def with_design(self, design: DesignSpec) -> "Scenario":
        """The same patients and arms under another design."""
        return self.model_copy(update={"design": design, "compare": ()})
