from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Channel(_message.Message):
    __slots__ = ["confusion", "coupling", "dark_rate", "efficiency", "kind", "kraus", "phase"]
    CONFUSION_FIELD_NUMBER: _ClassVar[int]
    COUPLING_FIELD_NUMBER: _ClassVar[int]
    DARK_RATE_FIELD_NUMBER: _ClassVar[int]
    EFFICIENCY_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    KRAUS_FIELD_NUMBER: _ClassVar[int]
    PHASE_FIELD_NUMBER: _ClassVar[int]
    confusion: _containers.RepeatedScalarFieldContainer[float]
    coupling: Operator
    dark_rate: float
    efficiency: float
    kind: str
    kraus: _containers.RepeatedCompositeFieldContainer[Operator]
    phase: float
    def __init__(self, kind: _Optional[str] = ..., coupling: _Optional[_Union[Operator, _Mapping]] = ..., efficiency: _Optional[float] = ..., phase: _Optional[float] = ..., dark_rate: _Optional[float] = ..., kraus: _Optional[_Iterable[_Union[Operator, _Mapping]]] = ..., confusion: _Optional[_Iterable[float]] = ...) -> None: ...

class Control(_message.Message):
    __slots__ = ["max", "min", "name", "safe"]
    MAX_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SAFE_FIELD_NUMBER: _ClassVar[int]
    max: float
    min: float
    name: str
    safe: float
    def __init__(self, name: _Optional[str] = ..., min: _Optional[float] = ..., max: _Optional[float] = ..., safe: _Optional[float] = ...) -> None: ...

class DescribeRequest(_message.Message):
    __slots__ = ["revision"]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    revision: int
    def __init__(self, revision: _Optional[int] = ...) -> None: ...

class Description(_message.Message):
    __slots__ = ["instead", "name", "parameters", "qubit", "revision", "shapes", "summary", "vector_defaults", "wants_system"]
    class VectorDefaultsEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Value
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Value, _Mapping]] = ...) -> None: ...
    INSTEAD_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    QUBIT_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    SHAPES_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    VECTOR_DEFAULTS_FIELD_NUMBER: _ClassVar[int]
    WANTS_SYSTEM_FIELD_NUMBER: _ClassVar[int]
    instead: str
    name: str
    parameters: _containers.RepeatedCompositeFieldContainer[Parameter]
    qubit: bool
    revision: int
    shapes: _containers.RepeatedCompositeFieldContainer[Shape]
    summary: str
    vector_defaults: _containers.MessageMap[str, Value]
    wants_system: bool
    def __init__(self, name: _Optional[str] = ..., summary: _Optional[str] = ..., parameters: _Optional[_Iterable[_Union[Parameter, _Mapping]]] = ..., revision: _Optional[int] = ..., shapes: _Optional[_Iterable[_Union[Shape, _Mapping]]] = ..., qubit: bool = ..., instead: _Optional[str] = ..., wants_system: bool = ..., vector_defaults: _Optional[_Mapping[str, Value]] = ...) -> None: ...

class Expectation(_message.Message):
    __slots__ = ["matrix", "observable"]
    MATRIX_FIELD_NUMBER: _ClassVar[int]
    OBSERVABLE_FIELD_NUMBER: _ClassVar[int]
    matrix: Matrix
    observable: str
    def __init__(self, observable: _Optional[str] = ..., matrix: _Optional[_Union[Matrix, _Mapping]] = ...) -> None: ...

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

class Matrix(_message.Message):
    __slots__ = ["cols", "im", "re", "rows"]
    COLS_FIELD_NUMBER: _ClassVar[int]
    IM_FIELD_NUMBER: _ClassVar[int]
    RE_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    cols: _containers.RepeatedScalarFieldContainer[int]
    im: _containers.RepeatedScalarFieldContainer[float]
    re: _containers.RepeatedScalarFieldContainer[float]
    rows: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, rows: _Optional[_Iterable[int]] = ..., cols: _Optional[_Iterable[int]] = ..., re: _Optional[_Iterable[float]] = ..., im: _Optional[_Iterable[float]] = ...) -> None: ...

class Observable(_message.Message):
    __slots__ = ["matrix", "name"]
    MATRIX_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    matrix: Matrix
    name: str
    def __init__(self, name: _Optional[str] = ..., matrix: _Optional[_Union[Matrix, _Mapping]] = ...) -> None: ...

class Operator(_message.Message):
    __slots__ = ["constant", "exact", "slopes"]
    CONSTANT_FIELD_NUMBER: _ClassVar[int]
    EXACT_FIELD_NUMBER: _ClassVar[int]
    SLOPES_FIELD_NUMBER: _ClassVar[int]
    constant: Matrix
    exact: bool
    slopes: _containers.RepeatedCompositeFieldContainer[Matrix]
    def __init__(self, constant: _Optional[_Union[Matrix, _Mapping]] = ..., slopes: _Optional[_Iterable[_Union[Matrix, _Mapping]]] = ..., exact: bool = ...) -> None: ...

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
    __slots__ = ["control_delay", "control_max", "control_min", "control_safe", "detector", "dimension", "dt", "experiment", "general", "hardware", "inputs", "outputs", "parameters", "revision", "state", "steps", "system"]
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
    GENERAL_FIELD_NUMBER: _ClassVar[int]
    HARDWARE_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    SYSTEM_FIELD_NUMBER: _ClassVar[int]
    control_delay: int
    control_max: float
    control_min: float
    control_safe: float
    detector: str
    dimension: int
    dt: float
    experiment: str
    general: bool
    hardware: bool
    inputs: int
    outputs: int
    parameters: _containers.MessageMap[str, Value]
    revision: int
    state: _containers.RepeatedScalarFieldContainer[float]
    steps: int
    system: System
    def __init__(self, dimension: _Optional[int] = ..., inputs: _Optional[int] = ..., outputs: _Optional[int] = ..., parameters: _Optional[_Mapping[str, Value]] = ..., experiment: _Optional[str] = ..., dt: _Optional[float] = ..., detector: _Optional[str] = ..., control_min: _Optional[float] = ..., control_max: _Optional[float] = ..., control_safe: _Optional[float] = ..., control_delay: _Optional[int] = ..., state: _Optional[_Iterable[float]] = ..., steps: _Optional[int] = ..., hardware: bool = ..., system: _Optional[_Union[System, _Mapping]] = ..., revision: _Optional[int] = ..., general: bool = ...) -> None: ...

class Progress(_message.Message):
    __slots__ = ["doing", "fraction", "note", "target", "wants"]
    DOING_FIELD_NUMBER: _ClassVar[int]
    FRACTION_FIELD_NUMBER: _ClassVar[int]
    NOTE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    WANTS_FIELD_NUMBER: _ClassVar[int]
    doing: str
    fraction: float
    note: str
    target: Vector
    wants: Wants
    def __init__(self, fraction: _Optional[float] = ..., doing: _Optional[str] = ..., target: _Optional[_Union[Vector, _Mapping]] = ..., note: _Optional[str] = ..., wants: _Optional[_Union[Wants, _Mapping]] = ...) -> None: ...

class Shape(_message.Message):
    __slots__ = ["inputs", "levels", "outputs"]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    inputs: int
    levels: int
    outputs: int
    def __init__(self, levels: _Optional[int] = ..., inputs: _Optional[int] = ..., outputs: _Optional[int] = ...) -> None: ...

class StepReply(_message.Message):
    __slots__ = ["step", "u"]
    STEP_FIELD_NUMBER: _ClassVar[int]
    U_FIELD_NUMBER: _ClassVar[int]
    step: int
    u: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, u: _Optional[_Iterable[float]] = ..., step: _Optional[int] = ...) -> None: ...

class StepRequest(_message.Message):
    __slots__ = ["dy", "expectations", "fresh", "model_time", "state", "step", "time", "u"]
    DY_FIELD_NUMBER: _ClassVar[int]
    EXPECTATIONS_FIELD_NUMBER: _ClassVar[int]
    FRESH_FIELD_NUMBER: _ClassVar[int]
    MODEL_TIME_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    U_FIELD_NUMBER: _ClassVar[int]
    dy: _containers.RepeatedScalarFieldContainer[float]
    expectations: _containers.RepeatedScalarFieldContainer[float]
    fresh: bool
    model_time: float
    state: _containers.RepeatedScalarFieldContainer[float]
    step: int
    time: float
    u: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, step: _Optional[int] = ..., time: _Optional[float] = ..., fresh: bool = ..., state: _Optional[_Iterable[float]] = ..., dy: _Optional[_Iterable[float]] = ..., u: _Optional[_Iterable[float]] = ..., expectations: _Optional[_Iterable[float]] = ..., model_time: _Optional[float] = ...) -> None: ...

class System(_message.Message):
    __slots__ = ["channels", "collapse", "controls", "dims", "hamiltonian", "initial", "inputs", "kick", "observables", "parameters", "target"]
    class ParametersEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Matrix
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Matrix, _Mapping]] = ...) -> None: ...
    CHANNELS_FIELD_NUMBER: _ClassVar[int]
    COLLAPSE_FIELD_NUMBER: _ClassVar[int]
    CONTROLS_FIELD_NUMBER: _ClassVar[int]
    DIMS_FIELD_NUMBER: _ClassVar[int]
    HAMILTONIAN_FIELD_NUMBER: _ClassVar[int]
    INITIAL_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    KICK_FIELD_NUMBER: _ClassVar[int]
    OBSERVABLES_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    channels: _containers.RepeatedCompositeFieldContainer[Channel]
    collapse: _containers.RepeatedCompositeFieldContainer[Operator]
    controls: _containers.RepeatedCompositeFieldContainer[Control]
    dims: _containers.RepeatedScalarFieldContainer[int]
    hamiltonian: Operator
    initial: _containers.RepeatedScalarFieldContainer[float]
    inputs: _containers.RepeatedScalarFieldContainer[str]
    kick: Operator
    observables: _containers.RepeatedCompositeFieldContainer[Observable]
    parameters: _containers.MessageMap[str, Matrix]
    target: Matrix
    def __init__(self, dims: _Optional[_Iterable[int]] = ..., initial: _Optional[_Iterable[float]] = ..., hamiltonian: _Optional[_Union[Operator, _Mapping]] = ..., kick: _Optional[_Union[Operator, _Mapping]] = ..., collapse: _Optional[_Iterable[_Union[Operator, _Mapping]]] = ..., channels: _Optional[_Iterable[_Union[Channel, _Mapping]]] = ..., inputs: _Optional[_Iterable[str]] = ..., controls: _Optional[_Iterable[_Union[Control, _Mapping]]] = ..., observables: _Optional[_Iterable[_Union[Observable, _Mapping]]] = ..., target: _Optional[_Union[Matrix, _Mapping]] = ..., parameters: _Optional[_Mapping[str, Matrix]] = ...) -> None: ...

class Texts(_message.Message):
    __slots__ = ["items"]
    ITEMS_FIELD_NUMBER: _ClassVar[int]
    items: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, items: _Optional[_Iterable[str]] = ...) -> None: ...

class Value(_message.Message):
    __slots__ = ["flag", "integer", "number", "text", "texts", "vector"]
    FLAG_FIELD_NUMBER: _ClassVar[int]
    INTEGER_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    TEXTS_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    VECTOR_FIELD_NUMBER: _ClassVar[int]
    flag: bool
    integer: int
    number: float
    text: str
    texts: Texts
    vector: Vector
    def __init__(self, number: _Optional[float] = ..., integer: _Optional[int] = ..., flag: bool = ..., text: _Optional[str] = ..., vector: _Optional[_Union[Vector, _Mapping]] = ..., texts: _Optional[_Union[Texts, _Mapping]] = ...) -> None: ...

class Vector(_message.Message):
    __slots__ = ["x", "y", "z"]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    Z_FIELD_NUMBER: _ClassVar[int]
    x: float
    y: float
    z: float
    def __init__(self, x: _Optional[float] = ..., y: _Optional[float] = ..., z: _Optional[float] = ...) -> None: ...

class Wants(_message.Message):
    __slots__ = ["expectations", "state"]
    EXPECTATIONS_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    expectations: _containers.RepeatedCompositeFieldContainer[Expectation]
    state: bool
    def __init__(self, state: bool = ..., expectations: _Optional[_Iterable[_Union[Expectation, _Mapping]]] = ...) -> None: ...
