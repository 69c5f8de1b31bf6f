// Starts the page. html.py joins these modules into one scope, so their top-level names must differ.
import { setUpFrame } from "./frame.js";
import { setUpGrid } from "./grid.js";
import { setUpInspector } from "./inspector.js";
import { setUpKeyboard } from "./keyboard.js";
import { setUpOrbit } from "./orbit.js";
import { setUpPins } from "./pins.js";
import { report } from "./report.js";
import { setUpSelection } from "./selection.js";
import { setUpServer } from "./server.js";
import { update } from "./state.js";
import { setUpStorage } from "./storage.js";
import { setUpSummary } from "./summary.js";
import { setUpPointing } from "./tile.js";
import { setUpToolbar } from "./toolbar.js";

const darkScheme = matchMedia("(prefers-color-scheme: dark)");
darkScheme.onchange = () => update({ dark: darkScheme.matches });
update({ dark: darkScheme.matches });

if (report.served) setUpServer();
else setUpStorage();
setUpToolbar();
setUpSummary();
setUpFrame();
setUpPins();
setUpSelection();
setUpGrid();
setUpPointing();
setUpInspector(); // before the orbit, which measures the open dialog
setUpOrbit();
setUpKeyboard();
