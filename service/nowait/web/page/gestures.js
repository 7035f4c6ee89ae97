// The wheel, dragging, pinching, hovering and clicking on the chart. `gantt.grab` may take a drag for itself.

const DRAG_BEGINS = 4; // pixels; a shorter move is still a click
const LINE = 16; // pixels, for wheels that count in lines

export function listenToGestures(gantt, { onHover, onClick }) {
  const { canvas } = gantt;
  const pointers = new Map();
  let dragged = false;
  let grabbed = null;
  const letGo = (isDropped) => {
    grabbed?.end(isDropped);
    grabbed = null;
  };

  canvas.addEventListener("wheel", (event) => turnWheel(gantt, event, onHover), { passive: false });
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
    dragged = pointers.size > 1;
    letGo(false);
    if (!dragged && !event.shiftKey) grabbed = gantt.grab?.(event);
  });
  canvas.addEventListener("pointermove", (event) => {
    const before = pointers.get(event.pointerId);
    if (!before) return onHover(event);
    const [right, down] = [before.clientX - event.clientX, before.clientY - event.clientY];
    if (!(dragged ||= Math.hypot(right, down) >= DRAG_BEGINS)) return;
    const other = [...pointers.values()].find((pointer) => pointer !== before);
    if (other) pinch(gantt, other, before, event);
    else if (grabbed) grabbed.move(event);
    else gantt.pan(event.offsetX < gantt.view.left ? 0 : right, down);
    pointers.set(event.pointerId, event);
    onHover(null);
  });
  canvas.addEventListener("pointerup", (event) => {
    letGo(true);
    if (pointers.delete(event.pointerId) && !dragged) onClick(gantt.at(event.offsetX, event.offsetY));
  });
  canvas.addEventListener("pointercancel", (event) => {
    letGo(false);
    pointers.delete(event.pointerId);
  });
  canvas.addEventListener("pointerleave", () => onHover(null));
}

function turnWheel(gantt, event, onHover) {
  event.preventDefault();
  const [across, along] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? LINE : 1));
  if (event.shiftKey || Math.abs(across) > Math.abs(along)) gantt.pan(across || along, 0);
  else if (event.altKey || event.offsetX < gantt.view.left) gantt.pan(0, along);
  else gantt.zoom(Math.exp(-along * 0.002), event.offsetX);
  onHover(null);
}

function pinch(gantt, fixed, before, after) {
  const gap = (pointer) => Math.max(20, Math.abs(pointer.clientX - fixed.clientX));
  gantt.zoom(gap(after) / gap(before), fixed.clientX - gantt.canvas.getBoundingClientRect().left);
}
