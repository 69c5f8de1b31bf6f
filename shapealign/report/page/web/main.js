// Starts the page. page.py joins these modules into one scope, so their top-level names must differ.
import { setUpCorrections } from "./corrections.js";
import { setUpGrid } from "./grid.js";
import { setUpInspector } from "./inspector.js";
import { setUpKeyboard } from "./keyboard.js";
import { setUpOrbit } from "./orbit.js";
import { setUpPins } from "./pins.js";
import { update } from "./state.js";
import { setUpSummary } from "./summary.js";
import { setUpPointing } from "./tile.js";
import { setUpToolbar } from "./toolbar.js";

const darkScheme = matchMedia("(prefers-color-scheme: dark)");
darkScheme.onchange = () => update({ dark: darkScheme.matches });
update({ dark: darkScheme.matches });

setUpCorrections();
setUpToolbar();
setUpSummary();
setUpPins();
setUpGrid();
setUpPointing();
setUpInspector(); // before the orbit, which measures the open dialog
setUpOrbit();
setUpKeyboard();
