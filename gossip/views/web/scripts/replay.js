// The entry of a replay or a lesson: plays the films that the page holds.

import { pageData } from "./dom.js";
import { Player } from "./player.js";
import "./theme.js";
import { prefersStillness } from "./transport.js";

const playbill = pageData();
const player = new Player();
player.load(playbill);
if (playbill.autoplay && !prefersStillness()) player.transport.play(true);
