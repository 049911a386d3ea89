// Compass search: try a step each way on each axis, and shorten the steps when none is better.
const lines = require("node:readline").createInterface({ input: process.stdin });
const input = lines[Symbol.asyncIterator]();
const hear = async () => JSON.parse((await input.next()).value);
const say = (message) => console.log(JSON.stringify(message));

async function main() {
  const { start, low, high, kinds, options } = await hear();
  const n = options.replications;
  let [best, share] = [start, 0.25];

  // The same `first` gives two points the same random numbers.
  async function sample(x, first) {
    say({ sample: x, n, first });
    const answer = await hear();
    if (answer.stop) process.exit(0);
    const mean = answer.allowed ? answer.objective.reduce((a, b) => a + b) / n : Infinity;
    return { x: answer.x, mean };
  }

  for (let first = 0; ; first += n) {
    const before = await sample(best, first);
    let leader = before;
    for (let axis = 0; axis < best.length; axis++) {
      const step = Math.max(share * (high[axis] - low[axis]), kinds[axis] === "real" ? 0 : 1);
      for (const move of [step, -step]) {
        const trial = await sample(leader.x.map((v, i) => (i === axis ? v + move : v)), first);
        if (trial.mean < leader.mean) {
          leader = trial;
          break;
        }
      }
    }
    if (leader === before) share /= 2;
    say({ recommend: (best = leader.x) });
  }
}

main();
