"""Which explorers outlive the run of their cell."""

import pytest
from jupyter_client.manager import start_new_kernel

from trialwidgets import InputError
from trialwidgets.multisite.explorers import effects


@pytest.fixture(scope="module")
def run():
    """Runs code in a real kernel, as the cell with this id, and gives what it prints."""
    manager, client = start_new_kernel()

    def run(code, cell=None):
        message = client.session.msg("execute_request", {"code": code, "silent": False})
        message["metadata"] = {"cellId": cell} if cell else {}
        client.shell_channel.send(message)
        printed = ""
        while (reply := client.get_iopub_msg(timeout=60))["content"] != {
            "execution_state": "idle"
        } or (reply["parent_header"].get("msg_id") != message["header"]["msg_id"]):
            assert reply["msg_type"] != "error", reply["content"]
            printed += reply["content"]["text"] if reply["msg_type"] == "stream" else ""
        return printed.strip()

    run("import weakref\nfrom trialwidgets.multisite.explorers import mdes")
    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_a_variable_keeps_its_explorer_until_it_lets_go(run, tmp_path):
    run("a = mdes(J=10)", "one")
    run("b = mdes(J=40)", "one")
    run(f"a.set(n=30); a.save({str(tmp_path / 'a.md')!r}); first = weakref.ref(a)")
    assert "10 sites of 30" in (tmp_path / "a.md").read_text(encoding="utf-8")
    assert run("print(first().comm is None)") == "False"
    run("del a")
    assert run("print(first() is None or first().comm is None)") == "True"


def test_without_cell_ids_a_list_keeps_them_and_a_rebound_name_does_not(run):
    run("plans, seen = {'mine': []}, []")
    for _ in range(3):
        run("plans['mine'].append(mdes())")
        run("c = mdes(); seen.append(weakref.ref(c))")
    assert run("print([each.comm is None for each in plans['mine']])") == str([False] * 3)
    closed = "print([each() is None or each().comm is None for each in seen])"
    assert run(closed) == str([True, True, False])


@pytest.mark.parametrize("use", ["save('x.png')", "report()", "set(effect=0)", "pin()", "figure"])
def test_a_closed_explorer_says_so(use):
    explorer = effects()
    explorer.close()
    with pytest.raises(InputError, match="This explorer is closed"):
        eval(f"explorer.{use}")
    assert "is closed" in explorer._repr_mimebundle_()[0]["text/plain"]
