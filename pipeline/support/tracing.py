"""W3C trace context. It is carried along as it came; with OpenTelemetry installed, each step adds a span."""

import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

TRACEPARENT, TRACESTATE = "traceparent", "tracestate"
_PARENT = re.compile(r"(?!ff)[0-9a-f]{2}-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}")
_STATE = re.compile(r"[ -~]{1,512}")


def trace_context(headers: Mapping[str, str]) -> dict[str, str]:
    """The headers that carry it. The standard has a faulty one ignored."""
    parent, state = headers.get(TRACEPARENT, "").strip(), headers.get(TRACESTATE, "")
    if not _PARENT.fullmatch(parent):
        return {}
    return {TRACEPARENT: parent} | ({TRACESTATE: state} if _STATE.fullmatch(state) else {})


@contextmanager
def traced(step: str, query_id: str, headers: Mapping[str, str]) -> Iterator[dict[str, str]]:
    """Marks the logs within, and gives the headers to pass on."""
    import structlog  # A plan from files does without it.

    context = trace_context(headers)
    with ExitStack() as stack:
        if telemetry := _opentelemetry():
            tracer, propagator = telemetry
            attributes = {"tripics.query_id": query_id}
            span = tracer.start_as_current_span(step, propagator.extract(context), attributes=attributes)
            if stack.enter_context(span).is_recording():
                propagator.inject(context)
        marks = {"trace_id": context[TRACEPARENT][3:35], TRACEPARENT: context[TRACEPARENT]} if context else {}
        stack.enter_context(structlog.contextvars.bound_contextvars(query_id=query_id, **marks))
        yield context


def _opentelemetry() -> tuple[Any, Any] | None:
    """Spans need a provider, and whatever sets one, as `opentelemetry-instrument` does, has loaded the library."""
    if "opentelemetry.trace" not in sys.modules:
        return None
    from opentelemetry.trace import get_tracer
    from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

    return get_tracer("tripics"), TraceContextTextMapPropagator()
