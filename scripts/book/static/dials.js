// Writes the sentences of the rows that the controls choose. In a chart, they could not wrap.
function readOut(dial, setting) {
  const readout = dial.querySelector(".readout");
  const isChosen = (row) => Object.keys(setting).every((name) => !(name in row) || row[name] === setting[name]);
  const rows = DIALS.data[readout.dataset.set] ?? [];
  readout.replaceChildren();
  for (const sentence of rows.filter(isChosen).flatMap((row) => row.sentences)) {
    readout.appendChild(document.createElement("p")).textContent = sentence;
  }
}

// Draws each dial's charts, and hands them the values of its controls.
async function bringToLife(dial) {
  const views = await Promise.all(
    DIALS.specs[dial.dataset.dial].map(async (spec) => {
      const place = dial.querySelector(".charts").appendChild(document.createElement("div"));
      await new Promise(requestAnimationFrame); // all places must be there before any is measured
      const used = Object.entries(DIALS.data).filter(([name]) => JSON.stringify(spec).includes(`"name":"${name}"`));
      const whole = { ...spec, datasets: Object.fromEntries(used) };
      return (await vegaEmbed(place, whole, { actions: false, renderer: "svg" })).view;
    }),
  );
  const setting = {};
  for (const control of dial.querySelectorAll("[data-values]")) {
    const apply = () => {
      const value = JSON.parse(control.dataset.values)[control.value];
      if (control.type === "range") {
        control.nextElementSibling.value = value;
        control.setAttribute("aria-valuetext", value);
      }
      views.forEach((view) => view.signal(`${control.name}_`, value).runAsync());
      setting[control.name] = value;
      readOut(dial, setting);
    };
    control.addEventListener("input", apply);
    apply();
  }
  const play = dial.querySelector("button");
  const generation = dial.querySelector("[name=generation]");
  let timer = null;
  const stop = () => {
    clearInterval(timer);
    timer = null;
    play.textContent = "play";
  };
  const show = (number) => {
    generation.value = number;
    generation.dispatchEvent(new Event("input"));
    if (generation.value === generation.max) stop();
  };
  play?.addEventListener("click", () => {
    if (timer) return stop();
    if (generation.value === generation.max) show(0);
    play.textContent = "pause";
    timer = setInterval(() => show(Number(generation.value) + 1), 200);
  });
  dial.classList.add("ready");
}

document.addEventListener("DOMContentLoaded", () => document.querySelectorAll(".dial").forEach(bringToLife));
