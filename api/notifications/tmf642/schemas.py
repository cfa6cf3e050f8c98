"""The part of TM Forum's TMF642 Alarm Management API v4.0.0 that is implemented."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from busyhour.api.alarms.schemas import AlarmKind, AlarmState
from busyhour.api.conventions.fields import Schema, Text, Timestamp, example
from busyhour.api.conventions.queries import Number

AckState = Literal["acknowledged", "unacknowledged"]
PerceivedSeverity = Literal["critical", "major", "minor", "warning", "cleared"]
# The definition has two more words, which a request may use and no alarm here has.
AnySeverity = Literal[PerceivedSeverity, "indeterminate"]
AnyState = Literal[AlarmState, "updated"]


class TmfSchema(Schema):
    model_config = ConfigDict(
        alias_generator=to_camel,
        validate_by_name=True,
        serialize_by_alias=True,
        json_schema_serialization_defaults_required=False,
    )
    passed_over: ClassVar[tuple[str, ...]] = ()
    """What the definition lets a request hold, though only the service can tell it."""

    @model_validator(mode="before")
    @classmethod
    def _without_what_says_nothing(cls, sent: Any) -> Any:
        """Any object may name its class, with `@type` and the like."""
        if not isinstance(sent, dict):
            return sent
        return {name: sent[name] for name in sent if name[:1] != "@" and name not in cls.passed_over}


class AlarmedObject(TmfSchema):
    id: Text
    href: str | None = None


class AlarmRef(TmfSchema):
    id: Text
    href: str | None = None
    name: str | None = None


class CrossedThreshold(TmfSchema):
    direction: Literal["up", "down"]
    indicator_name: str | None = None
    indicator_unit: str | None = None
    observed_value: str


class TmfAlarm(TmfSchema):
    """What doesn't apply, or was not asked for with `fields`, is left out."""

    id: int
    href: str
    state: AlarmState | None = None
    perceived_severity: PerceivedSeverity | None = None
    alarm_type: str | None = None
    probable_cause: str | None = None
    specific_problem: AlarmKind | None = None
    alarm_details: str | None = None
    alarmed_object: AlarmedObject | None = None
    alarmed_object_type: Literal["element", "feed"] | None = None
    service_affecting: bool | None = None
    crossed_threshold_information: CrossedThreshold | None = None
    source_system_id: str | None = None
    alarm_raised_time: Timestamp | None = None
    """The start of the fault."""
    alarm_reporting_time: Timestamp | None = None
    alarm_changed_time: Timestamp | None = None
    alarm_cleared_time: Timestamp | None = None
    ack_state: AckState | None = None
    ack_user_id: str | None = None
    clear_user_id: str | None = None
    is_root_cause: bool | None = None
    """Whether it explains the other alarms of its incident, if there are any."""
    parent_alarm: list[AlarmRef] | None = None
    """The root cause of its incident."""
    correlated_alarm: list[AlarmRef] | None = None
    """For a root cause: the other alarms of its incident."""


class SentAlarm(TmfSchema):
    """Any of the attributes that the definition gives an alarm."""

    id: Number | None = None
    href: Text | None = None
    state: AnyState | None = None
    perceived_severity: AnySeverity | None = None
    alarm_type: Text | None = None
    probable_cause: Text | None = None
    specific_problem: AlarmKind | None = None
    alarm_details: Annotated[str, Field(max_length=5000)] | None = None
    alarmed_object: AlarmedObject | None = None
    alarmed_object_type: Text | None = None
    service_affecting: bool | None = None
    crossed_threshold_information: dict[str, Any] | None = None
    source_system_id: Text | None = None
    alarm_raised_time: Timestamp | None = None
    alarm_reporting_time: Timestamp | None = None
    alarm_changed_time: Timestamp | None = None
    alarm_cleared_time: Timestamp | None = None
    ack_state: AckState | None = None
    ack_user_id: Text | None = None
    ack_system_id: Text | None = None
    clear_user_id: Text | None = None
    clear_system_id: Text | None = None
    is_root_cause: bool | None = None
    parent_alarm: list[AlarmRef] | None = None
    correlated_alarm: list[AlarmRef] | None = None
    # No alarm here has the following.
    alarm_escalation: bool | None = None
    external_alarm_id: Text | None = None
    planned_outage_indicator: Text | None = None
    proposed_repaired_actions: Text | None = None
    reporting_system_id: Text | None = None
    affected_service: list[Any] | None = None
    comment: list[Any] | None = None
    place: list[Any] | None = None

    def given(self) -> dict[str, Any]:
        """By TMF642's names."""
        return {
            name: value
            for name, value in self.model_dump(mode="json", exclude_none=True).items()
            if value != []
        }


class AlarmPattern(SentAlarm):
    """Matches the alarms that have all of its attributes. With `id` and `href` it is just that alarm."""


class FieldsQuery(TmfSchema):
    fields: Text | None = None
    """The attributes to give, with commas between."""


class TmfAlarmChange(SentAlarm):
    """Acknowledges or clears, at the service's own time. Other attributes must be as they are."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"ackState": "acknowledged", "ackUserId": "noc"}]}
    )


Patterns = Annotated[list[AlarmPattern], Field(min_length=1, max_length=1000)]


class _Ack(TmfSchema):
    ack_user_id: Text
    ack_system_id: Text
    ack_time: Timestamp | None = None
    """The service's own clock is used instead."""
    alarm_pattern: Patterns


class AckRequest(_Ack):
    model_config = example(ackUserId="noc", ackSystemId="oss", alarmPattern=[{"id": 1}])
    passed_over = ("state", "ackedAlarm", "unAckedAlarm")


class _Clear(TmfSchema):
    clear_user_id: Text
    clear_system_id: Text
    alarm_cleared_time: Timestamp | None = None
    """The service's own clock is used instead."""
    alarm_pattern: Patterns


class ClearRequest(_Clear):
    model_config = example(clearUserId="noc", clearSystemId="oss", alarmPattern=[{"id": 1}])
    passed_over = ("state", "clearedAlarm")


class _Done(TmfSchema):
    id: str
    state: Literal["done"] = "done"


class AckAlarms(_Ack, _Done):
    acked_alarm: list[TmfAlarm]


class UnAckAlarms(_Ack, _Done):
    un_acked_alarm: list[TmfAlarm]


class ClearAlarms(_Clear, _Done):
    cleared_alarm: list[TmfAlarm]


class SubscriptionRequest(TmfSchema):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"callback": "https://oss.example.com/listener"}]}
    )

    callback: Annotated[str, Field(max_length=2000)]
    query: Annotated[str, Field(max_length=2000)] | None = None
    """Such as `eventType=AlarmCreateEvent,AlarmStateChangeEvent&under=BSC1&notify=incidents`."""


class Subscription(SubscriptionRequest):
    id: str
