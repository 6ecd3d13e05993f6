import numpy as np
import pytest
from plain import ROOT
from PySide6.QtCore import QPointF, Qt

from escengine._models import MODELS

FIGURES = sorted((ROOT / "resources" / "figures").glob("*.toml"))


@pytest.mark.parametrize("kind", MODELS)
def test_every_tab_shows_every_model(user, kind):
    window = user.window
    user.pick(window.panel.chooser, kind)
    for view in (window.decay, window.line_shape, window.model):
        window.tabs.setCurrentWidget(view)
        user.settle()
        assert all(view.figures())
        assert view.tables()


def test_a_paper_figure_streams_in_and_a_click_opens_its_case(user):
    window = user.window
    user.open(FIGURES[-1])
    assert window.view is window.sweep
    plot = window.sweep.plots[0]
    series = plot.figure.series[0]
    assert len(series.x) == 41
    place = plot.plotItem.vb.mapViewToScene(QPointF(np.log10(series.x[5]), np.log10(series.y[5])))
    user.qtbot.mouseClick(plot.viewport(), Qt.MouseButton.LeftButton, pos=plot.mapFromScene(place))
    assert window.view is window.decay
    assert user.settle().methods["exact"].t2_mean == pytest.approx(1 / series.y[5])


def test_cancel_keeps_the_points_that_are_done(user):
    window = user.window
    window.tabs.setCurrentWidget(window.sweep)
    user.click(window.sweep.start_button)
    user.type(window.sweep.ranges.editors["length"].text, "1 to 30; 9000")
    user.wait(lambda: window.sweep.state is not None and window.sweep.state.done > 100)
    window.status.cancel()
    user.settle()
    assert 100 < len(window.sweep.plots[0].figure.series[0].x) < 9000
    assert "Cancelled" in window.sweep.notice.text()


def test_the_formula_editor_points_out_a_name_and_gives_it_a_slider(user):
    panel = user.window.panel
    user.pick(panel.chooser, "formula")
    editor = user.enter("frequency", "x + tilt*x^2")
    assert "▶tilt" in editor.notice.text()
    user.click(panel.formula.add_button)
    panel.named.editors["tilt"].slider.setValue(600)
    assert user.settle().study.to_dict()["model"]["parameters"]["tilt"] == 10
    assert panel.formula.sketch.curves["ω"].max() > 35
    user.click(panel.formula.prune_button)
    assert "g" not in panel.named.editors


def test_the_advisers_method_can_be_added(user):
    theory = user.window.theory
    user.window.tabs.setCurrentWidget(theory)
    user.settle()
    assert len(theory.tables()) == 4
    user.click(theory.use_button)
    assert "esc2-eigen" in user.settle().methods


def test_each_sequence_can_be_switched_on_and_edited(user):
    view = user.window.sequences
    user.window.tabs.setCurrentWidget(view)
    for switch in view.switches.values():
        switch.click()
    user.enter("cpmg_echoes", "7")
    user.settle()
    assert [figure.title for figure in view.figures()] == ["CPMG train", "Dispersion", "Through the echo", "PGSE"]
    assert len(view.figures()[0].series[0].y) == 7


def test_a_missing_map_is_reported_at_its_field(user):
    user.pick(user.window.panel.chooser, "field-map")
    before = user.settle()
    editor = user.enter("file", "gone.npy")
    assert user.settle() is before
    assert "does not exist" in editor.notice.text()
