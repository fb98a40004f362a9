"""What clients send. Requests and readings have the fields of the ROS messages."""

import uuid
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from wrsn_planner.airspace import Projection
from wrsn_planner.dispatch import ChargeAsked, Reading
from wrsn_planner.dispatch.requests.validation import LONGEST_ID

MOST_AT_ONCE = 1000
Name = Annotated[str, Field(min_length=1, max_length=LONGEST_ID)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Age = Annotated[float, Field(ge=0, le=1e9, description="How long ago it was measured.")]
Speed = Annotated[float, Field(ge=0, le=100)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class ReadingBody(Body):
    """A sensor's battery, as one of three amounts. A low one opens a request."""

    sensor_id: Name = Field(description="Its id or its device_id.")
    energy_j: Amount | None = Field(default=None, description="Taken as exact.")
    voltage_v: Amount | None = None
    percent: float | None = Field(default=None, ge=0, le=100)
    age_s: Age = 0.0

    @model_validator(mode="after")
    def _one_amount(self) -> Self:
        if [self.energy_j, self.voltage_v, self.percent].count(None) != 2:
            raise ValueError("give one of energy_j, voltage_v and percent")
        return self

    def reading(self, now_s: float) -> Reading:
        amounts = self.energy_j, self.voltage_v, self.percent
        measured_s = now_s - self.age_s if self.age_s else None
        return Reading(self.sensor_id, *amounts, measured_s, exact=self.energy_j is not None)


class RequestBody(Body):
    """A sensor asks for energy. As in ROS, 0 means that a value is not given."""

    id: Name = Field(
        default_factory=lambda: uuid.uuid4().hex,
        description="A new one for each new need. Sending the same again does no harm.",
    )
    sensor_id: Name
    energy_j: Amount
    age_s: Age = 0.0
    target_j: Amount = 0.0
    drain_w: Amount = 0.0
    time_left_s: Amount = 0.0
    priority: Amount = 0.0
    has_position: bool = Field(default=False, description="It is not where the site has it.")
    latitude_deg: float = Field(default=0.0, ge=-90, le=90)
    longitude_deg: float = Field(default=0.0, ge=-180, le=180)

    def asked(self, now_s: float, projection: Projection) -> ChargeAsked:
        place = (self.latitude_deg, self.longitude_deg)
        return ChargeAsked(
            self.id,
            self.sensor_id,
            self.energy_j,
            now_s - self.age_s if self.age_s else None,
            self.target_j or None,
            self.drain_w or None,
            now_s + self.time_left_s if self.time_left_s else None,
            self.priority or None,
            projection.to_local(*place) if self.has_position else None,
        )


class OrderBody(Body):
    """As `wrsn control` has it. Without `drone`, it is for the whole fleet."""

    action: Literal[
        "pause", "resume", "cancel", "return", "land", "lost", "pad-occupied", "pad-dead", "pad-ok"
    ]
    drone: Name | None = None
    request: Name | None = None
    pad: Name | None = None


class WindBody(Body):
    """The wind at cruising height."""

    speed_mps: Speed
    from_deg: float = Field(ge=0, le=360, description="Clockwise from north.")
    gust_mps: Speed = Field(default=0.0, description="How far the speed strays, up or down.")
    age_s: Age = 0.0


Readings = ReadingBody | Annotated[list[ReadingBody], Field(max_length=MOST_AT_ONCE)]
Requests = RequestBody | Annotated[list[RequestBody], Field(max_length=MOST_AT_ONCE)]
