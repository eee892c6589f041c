import base64

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient

from relbook.errors import FitError
from relbook.explore import _base
from relbook.explore._base import Choice, Explorer, Slider


def draw(slope, colour):
    _, ax = plt.subplots(figsize=(2, 2))
    if slope == 0:
        raise FitError("The line is <flat>.")
    ax.plot([0, 1], [0, slope], color=colour)
    return ax


@pytest.fixture
def explorer():
    return Explorer(draw, slope=Slider(0, 5, 2), colour=Choice({"Red": "r", "Blue": "b"}, "r"))


def test_figure_takes_the_starting_value_of_controls_not_named(explorer):
    (line,) = explorer.figure(slope=4).axes[0].lines
    assert (line.get_ydata()[1], line.get_color()) == (4, "r")


def test_no_figure_is_left_open_and_the_users_own_is_kept(explorer):
    own = plt.figure()
    before = plt.get_fignums()
    explorer.figure()
    with pytest.raises(FitError):
        explorer.figure(slope=0)
    assert plt.get_fignums() == before
    plt.close(own)


def test_a_notebook_run_by_a_program_stores_one_still_picture():
    source = (
        "import matplotlib.pyplot as plt\n"
        "from relbook.explore._base import Explorer, Slider\n"
        "Explorer(lambda size: plt.subplots(figsize=(size, 1))[1], size=Slider(1, 3, 2))"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    NotebookClient(notebook).execute()
    (output,) = notebook.cells[0].outputs
    assert set(output.data) == {"image/png", "text/plain"}
    assert base64.b64decode(output.data["image/png"]).startswith(b"\x89PNG")
    assert "widgets" not in notebook.metadata


def test_a_person_gets_controls_only_if_ipywidgets_is_installed(explorer, monkeypatch):
    monkeypatch.setattr(_base, "run_by_a_person", lambda: True)
    assert set(explorer._repr_mimebundle_()) == {"image/png", "text/plain", _base._WIDGET}
    monkeypatch.setattr(_base, "find_spec", lambda name: None)
    assert set(explorer._repr_mimebundle_()) == {"image/png", "text/plain"}


def test_each_control_redraws(explorer):
    slider, menu, _, picture = explorer._panel(explorer._png()).children
    slider.value = 3
    menu.label = "Blue"
    assert bytes(picture.value) == explorer._png(slope=3, colour="b") != explorer._png()


def test_a_setting_that_fails_shows_the_reason_in_place_of_the_old_picture(explorer):
    slider, _, message, picture = explorer._panel(explorer._png()).children
    slider.value = 0
    assert "The line is &lt;flat&gt;." in message.value
    assert picture.layout.visibility == "hidden"
    slider.value = 1
    assert (message.value, picture.layout.visibility) == ("", "visible")


@pytest.mark.parametrize(
    ("slider", "step", "readout"),
    [
        (Slider(0, 10, 5), 1, "d"),
        (Slider(0, 1, 0.5), 0.01, ".2f"),
        (Slider(0, 10, 5, step=0.25), 0.25, ".2f"),
        (Slider(0.0, 5000, 100), 50, ".0f"),
    ],
)
def test_a_slider_shows_the_digits_of_its_step(slider, step, readout):
    widget = slider._widget()
    assert (widget.value, widget.step, widget.readout_format) == (slider.value, step, readout)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: Slider(0, 1, 2), "value between"),
        (lambda: Slider(1, 1, 1), "low < high"),
        (lambda: Slider(0, 1, 0, step=0), "step must be positive"),
        (lambda: Choice(["a", "b"], "c"), "not among the options"),
        (lambda: Explorer(draw, slope=(0, 1)), "must be a Slider or a Choice"),
        (lambda: Explorer(lambda: None).figure(), "must return a Figure or Axes"),
        (lambda: Explorer(draw).figure(slop=1), "No control is named 'slop'"),
    ],
)
def test_mistakes_are_named(mistake, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        mistake()
