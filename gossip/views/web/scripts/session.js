// The lab's set-up and its history. The server runs each new one; a refused one is taken back.

export class Session {
  #history = []; // the set-ups that the server has accepted
  #isWaiting = false;

  /** `onAnswer(answer)` and `onRefusal(message)` hear only of the latest set-up. */
  constructor(setUp, { onBusy, onAnswer, onRefusal }) {
    Object.assign(this, { setUp, onBusy, onAnswer, onRefusal });
  }

  get canUndo() {
    return this.#history.length > 1;
  }

  change(fields) {
    this.setUp = { ...this.setUp, ...fields };
    if (!this.#isWaiting) this.#send();
  }

  undo() {
    if (this.#isWaiting || !this.canUndo) return;
    this.change(this.#history.splice(-2)[0]);
  }

  async #send() {
    this.#isWaiting = true;
    this.onBusy(true);
    let [sent, outcome] = [null, null];
    // Changes made while the server works go out together, as one more request.
    while (sent !== this.setUp) {
      sent = this.setUp;
      outcome = await request(sent);
    }
    this.#isWaiting = false;
    if (outcome.refusal) {
      this.setUp = this.#history.at(-1) ?? sent;
      this.onRefusal(outcome.refusal);
    } else {
      this.#history.push(sent);
      this.onAnswer(outcome);
    }
    this.onBusy(false);
  }
}

async function request(setUp) {
  try {
    const headers = { "Content-Type": "application/json" };
    const reply = await fetch("run", { method: "POST", headers, body: JSON.stringify(setUp) });
    return await reply.json();
  } catch {
    return { refusal: "The lab does not answer. Start it again with: gossip demo" };
  }
}
