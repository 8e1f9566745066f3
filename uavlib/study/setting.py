"""What all the cases of a study share: the radio, and what to minimise."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from ..energy import Airframe
from ..errors import InputError
from ..paper.simulation import paper_scenario
from ..plan.data import OBJECTIVES
from ..scenario import Radio, choice, number
from ..scenario.file import radio_to_dict


@dataclass(frozen=True)
class Setting:
    """The defaults are the paper's."""

    radio: Radio = Radio()
    objective: str = "time"
    airframe: Airframe | None = None
    deadline_s: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.radio, Radio):
            raise InputError(f"radio must be a Radio, not {type(self.radio).__name__}")
        if not isinstance(self.airframe, Airframe | None):
            raise InputError(f"airframe must be an Airframe, not {type(self.airframe).__name__}")
        choice(self.objective, "objective", OBJECTIVES)
        if self.deadline_s is not None:
            object.__setattr__(self, "deadline_s", number(self.deadline_s, "deadline_s", 1e-9, 1e15))

    @property
    def aim(self) -> dict[str, Any]:
        """Keywords for ``solve``."""
        return {"objective": self.objective, "airframe": self.airframe, "deadline_s": self.deadline_s}

    def identity(self) -> dict[str, Any]:
        """As study.json holds it. It is empty for the paper's own setting."""
        if self == Setting():
            return {}
        airframe = {key: float(value) for key, value in asdict(self.airframe or Airframe()).items()}
        return self.aim | {"airframe": airframe, "radio": radio_to_dict(self.radio)}

    def refusal(self, operation: str, method: object) -> str:
        """Why no case with this operation and method can run, or "" if one can."""
        if self.objective == "energy" and operation == "periodic":
            return 'objective="energy" needs one-time operation, so leave rates_mbps out'
        if self.objective == "energy" and method == "paper":
            return 'the paper\'s method does not take objective="energy", so leave it out of methods'
        if method == "paper":
            from ..paper.search import refuse_unsupported

            try:
                refuse_unsupported(replace(paper_scenario(), radio=self.radio))
            except InputError as error:
                return f"methods: {error}"
        return ""
