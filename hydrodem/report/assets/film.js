// A flood map's slider shows one of its pictures at a time.
for (const film of document.querySelectorAll(".film")) {
  const frames = [...film.querySelectorAll(".frame")];
  const [button, slider, label] = ["button", "input", "output"].map((own) => film.querySelector(own));
  let timer = null;

  const show = () => {
    frames.forEach((frame, number) => (frame.hidden = number !== +slider.value));
    label.textContent = frames[slider.value].alt;
  };
  const advance = () => {
    slider.value = (+slider.value + 1) % frames.length;
    show();
    if (+slider.value === frames.length - 1) button.onclick();
  };
  slider.oninput = show;
  button.onclick = () => {
    clearInterval(timer);
    timer = timer ? null : setInterval(advance, 150);
    button.textContent = timer ? "❚❚" : "▶";
  };
}
