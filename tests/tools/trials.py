"""Running tests on a copy of the project, each time in a process of its own, for `make mutate`."""

import collections
import itertools
import os
import pickle
import re
import signal
import sys
from typing import NamedTuple

import pytest

_KERNEL = re.compile(rb"^@(jit|deferred|inner|inlined)\b", re.MULTILINE)


class Survey:
    """A pytest plugin that writes down how long each test takes, and which tests reach each line of the ``files``."""

    def __init__(self, files):
        self.files, self.test = {str(path) for path in files}, None
        self.seconds, self.reached = {}, collections.defaultdict(set)

    def _call(self, frame, *_):
        return self._line if frame.f_code.co_filename in self.files else None

    def _line(self, frame, *_):
        at_import = frame.f_code.co_name == "<module>"  # even if that happens inside a test
        self.reached[frame.f_code.co_filename, frame.f_lineno].add(None if at_import else self.test)
        return self._line

    def pytest_sessionstart(self):
        sys.settrace(self._call)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item):
        self.test = item.nodeid
        try:
            return (yield)
        finally:
            self.test = None

    def pytest_runtest_logreport(self, report):
        self.seconds[report.nodeid] = self.seconds.get(report.nodeid, 0) + report.duration

    def pytest_sessionfinish(self):
        sys.settrace(None)

    def tests_for(self, path, lines):
        """The tests that reach the lines. All, if those run at import or in a fixture, or may run compiled."""
        tests = set().union(*(self.reached[str(path), line] for line in lines))
        return list(self.seconds if None in tests or not tests or _KERNEL.search(path.read_bytes()) else tests)

    def within(self, tests, seconds):
        """The first of the tests, as many as fit in the time."""
        elapsed = itertools.accumulate(map(self.seconds.get, tests), initial=0)
        return [test for test, before in zip(tests, elapsed, strict=False) if before <= seconds]


class Choice:
    """A pytest plugin that runs only the given tests, in the given order."""

    def __init__(self, tests):
        self.tests = tests

    def pytest_collection_modifyitems(self, items):
        found = {item.nodeid: item for item in items}
        items[:] = [found[test] for test in self.tests]


class _Failure:
    test = None

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.test = report.nodeid


class Outcome(NamedTuple):
    objection: str | None  # the test that failed, or else the way in which a bad run ended
    plugin: object


def run(copy, files, plugin, seconds):
    """Run the test files until one test fails. The plugin comes back as the run left it."""
    report = copy / "outcome.pickle"
    report.unlink(missing_ok=True)
    if not (child := os.fork()):
        status = 1
        try:
            os.chdir(copy)
            sys.path[:0] = [str(copy), str(copy / "backends")]
            del sys.modules["places"]
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            signal.setitimer(signal.ITIMER_PROF, seconds)  # processor time, so that a busy machine catches nothing
            options, failure = ["-xq", "--tb=no", "--assert=plain", "-pno:cacheprovider", "-pno:xdist"], _Failure()
            status = pytest.main([*options, *files], [plugin, failure])
            report.write_bytes(pickle.dumps(Outcome(failure.test, plugin)))
        finally:
            os._exit(status)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    test, plugin = pickle.loads(report.read_bytes()) if report.exists() else (None, plugin)
    return Outcome(test or (f"exit status {status}" if status else None), plugin)
