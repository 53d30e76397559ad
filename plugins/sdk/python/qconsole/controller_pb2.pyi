from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class DescribeRequest(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class Description(_message.Message):
    __slots__ = ["name", "parameters", "summary"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    name: str
    parameters: _containers.RepeatedCompositeFieldContainer[Parameter]
    summary: str
    def __init__(self, name: _Optional[str] = ..., summary: _Optional[str] = ..., parameters: _Optional[_Iterable[_Union[Parameter, _Mapping]]] = ...) -> None: ...

class LaneReady(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class LaneRequest(_message.Message):
    __slots__ = ["layout", "path", "paths"]
    LAYOUT_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    layout: int
    path: str
    paths: int
    def __init__(self, path: _Optional[str] = ..., layout: _Optional[int] = ..., paths: _Optional[int] = ...) -> None: ...

class Parameter(_message.Message):
    __slots__ = ["choices", "default", "doc", "max", "min", "name", "type"]
    CHOICES_FIELD_NUMBER: _ClassVar[int]
    DEFAULT_FIELD_NUMBER: _ClassVar[int]
    DOC_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    choices: _containers.RepeatedScalarFieldContainer[str]
    default: Value
    doc: str
    max: Value
    min: Value
    name: str
    type: str
    def __init__(self, name: _Optional[str] = ..., type: _Optional[str] = ..., doc: _Optional[str] = ..., default: _Optional[_Union[Value, _Mapping]] = ..., min: _Optional[_Union[Value, _Mapping]] = ..., max: _Optional[_Union[Value, _Mapping]] = ..., choices: _Optional[_Iterable[str]] = ...) -> None: ...

class PrepareRequest(_message.Message):
    __slots__ = ["control_delay", "control_max", "control_min", "control_safe", "detector", "dimension", "dt", "experiment", "hardware", "inputs", "outputs", "parameters", "state", "steps"]
    class ParametersEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Value
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Value, _Mapping]] = ...) -> None: ...
    CONTROL_DELAY_FIELD_NUMBER: _ClassVar[int]
    CONTROL_MAX_FIELD_NUMBER: _ClassVar[int]
    CONTROL_MIN_FIELD_NUMBER: _ClassVar[int]
    CONTROL_SAFE_FIELD_NUMBER: _ClassVar[int]
    DETECTOR_FIELD_NUMBER: _ClassVar[int]
    DIMENSION_FIELD_NUMBER: _ClassVar[int]
    DT_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_FIELD_NUMBER: _ClassVar[int]
    HARDWARE_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    control_delay: int
    control_max: float
    control_min: float
    control_safe: float
    detector: str
    dimension: int
    dt: float
    experiment: str
    hardware: bool
    inputs: int
    outputs: int
    parameters: _containers.MessageMap[str, Value]
    state: _containers.RepeatedScalarFieldContainer[float]
    steps: int
    def __init__(self, dimension: _Optional[int] = ..., inputs: _Optional[int] = ..., outputs: _Optional[int] = ..., parameters: _Optional[_Mapping[str, Value]] = ..., experiment: _Optional[str] = ..., dt: _Optional[float] = ..., detector: _Optional[str] = ..., control_min: _Optional[float] = ..., control_max: _Optional[float] = ..., control_safe: _Optional[float] = ..., control_delay: _Optional[int] = ..., state: _Optional[_Iterable[float]] = ..., steps: _Optional[int] = ..., hardware: bool = ...) -> None: ...

class Progress(_message.Message):
    __slots__ = ["doing", "fraction", "note", "target"]
    DOING_FIELD_NUMBER: _ClassVar[int]
    FRACTION_FIELD_NUMBER: _ClassVar[int]
    NOTE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    doing: str
    fraction: float
    note: str
    target: Vector
    def __init__(self, fraction: _Optional[float] = ..., doing: _Optional[str] = ..., target: _Optional[_Union[Vector, _Mapping]] = ..., note: _Optional[str] = ...) -> None: ...

class StepReply(_message.Message):
    __slots__ = ["step", "u"]
    STEP_FIELD_NUMBER: _ClassVar[int]
    U_FIELD_NUMBER: _ClassVar[int]
    step: int
    u: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, u: _Optional[_Iterable[float]] = ..., step: _Optional[int] = ...) -> None: ...

class StepRequest(_message.Message):
    __slots__ = ["dy", "fresh", "state", "step", "time", "u"]
    DY_FIELD_NUMBER: _ClassVar[int]
    FRESH_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    U_FIELD_NUMBER: _ClassVar[int]
    dy: _containers.RepeatedScalarFieldContainer[float]
    fresh: bool
    state: _containers.RepeatedScalarFieldContainer[float]
    step: int
    time: float
    u: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, step: _Optional[int] = ..., time: _Optional[float] = ..., fresh: bool = ..., state: _Optional[_Iterable[float]] = ..., dy: _Optional[_Iterable[float]] = ..., u: _Optional[_Iterable[float]] = ...) -> None: ...

class Value(_message.Message):
    __slots__ = ["flag", "integer", "number", "text", "vector"]
    FLAG_FIELD_NUMBER: _ClassVar[int]
    INTEGER_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    VECTOR_FIELD_NUMBER: _ClassVar[int]
    flag: bool
    integer: int
    number: float
    text: str
    vector: Vector
    def __init__(self, number: _Optional[float] = ..., integer: _Optional[int] = ..., flag: bool = ..., text: _Optional[str] = ..., vector: _Optional[_Union[Vector, _Mapping]] = ...) -> None: ...

class Vector(_message.Message):
    __slots__ = ["x", "y", "z"]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    Z_FIELD_NUMBER: _ClassVar[int]
    x: float
    y: float
    z: float
    def __init__(self, x: _Optional[float] = ..., y: _Optional[float] = ..., z: _Optional[float] = ...) -> None: ...
