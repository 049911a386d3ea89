// Spare parts for a voyage. Answers one request a line until its input ends.
const readline = require("node:readline");

const FAILURES = { pumps: 3, valves: 8 }; // the mean number on a voyage

// The Lehmer generator of Park and Miller, which takes simopt's seeds as they are.
function generator(seed) {
  return () => (seed = (seed * 48271) % 2147483647) / 2147483647;
}

function poisson(mean, uniform) {
  let count = 0;
  let mass = Math.exp(-mean);
  for (let u = uniform() - mass; u > 0; u -= mass) mass *= mean / ++count;
  return count;
}

readline.createInterface({ input: process.stdin }).on("line", (line) => {
  const { id, x, seed } = JSON.parse(line);
  const uniform = generator(seed);
  let short = 0;
  for (const [part, mean] of Object.entries(FAILURES)) {
    short += Math.max(poisson(mean, uniform) - x[part], 0);
  }
  console.log(JSON.stringify({ id, short }));
});
