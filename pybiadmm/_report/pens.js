/* exported pens */
"use strict";

// Two pens with the same strokes, one for a canvas and one for an SVG file.
const pens = (() => {
  const INK = "#1c2330";
  const FONT = "system-ui, Arial, sans-serif";

  function onCanvas(canvas, width, height, ratio) {
    Object.assign(canvas, { width: width * ratio, height: height * ratio });
    const pen = canvas.getContext("2d");
    pen.scale(ratio, ratio);
    Object.assign(pen, { textBaseline: "middle", imageSmoothingEnabled: false });
    return {
      ratio,
      rect(x, y, w, h, colour) {
        pen.fillStyle = colour;
        pen.fillRect(x, y, w, h);
      },
      lines(paths, colour, lineWidth) {
        pen.beginPath();
        for (const path of paths) path.forEach((point, k) => pen[k ? "lineTo" : "moveTo"](...point));
        Object.assign(pen, { strokeStyle: colour, lineWidth }).stroke();
      },
      text(text, x, y, { colour = INK, align = "start", turned, bold, size = 11 } = {}) {
        pen.save();
        pen.translate(x, y);
        pen.rotate(turned ? Math.PI / 2 : 0);
        const font = `${bold ? "bold " : ""}${size}px ${FONT}`;
        Object.assign(pen, { fillStyle: colour, font, textAlign: align === "middle" ? "center" : align });
        pen.fillText(text, 0, 0);
        pen.restore();
      },
      image: (picture, ...place) => pen.drawImage(picture, ...place),
      clipped(place, draw) {
        pen.save();
        pen.beginPath();
        pen.rect(...place);
        pen.clip();
        draw();
        pen.restore();
      },
    };
  }

  function onSvg(width, height) {
    const root = document.getElementById("blank").cloneNode();
    let [parent, clips] = [root, 0];
    const set = (node, attributes) => Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
    function add(tag, attributes, to = parent) {
      const node = to.appendChild(document.createElementNS(root.namespaceURI, tag));
      set(node, attributes);
      return node;
    }
    const box = (x, y, w, h) => ({ x, y, width: Math.max(w, 0), height: Math.max(h, 0) });
    set(root, { id: "figure", width, height, viewBox: `0 0 ${width} ${height}`, "font-family": FONT });
    return {
      ratio: 1.5,
      rect: (x, y, w, h, fill) => add("rect", { ...box(x, y, w, h), fill }),
      lines(paths, stroke, lineWidth) {
        const d = paths.map((path) => `M${path.map((point) => point.map((x) => x.toFixed(1))).join("L")}`).join("");
        add("path", { d, stroke, "stroke-width": lineWidth, fill: "none" });
      },
      text(text, x, y, { colour = INK, align = "start", turned, bold, size = 11 } = {}) {
        const transform = `translate(${x} ${y}) rotate(${turned ? 90 : 0})`;
        const style = { "font-size": size, "font-weight": bold ? "bold" : "normal", "text-anchor": align };
        add("text", { transform, dy: "0.35em", fill: colour, ...style }).textContent = text.replace(/\p{Cc}/gu, " ");
      },
      image(picture, ...place) {
        const sharp = { preserveAspectRatio: "none", style: "image-rendering: pixelated" };
        add("image", { ...box(...place), ...sharp, href: picture.toDataURL() });
      },
      clipped(place, draw) {
        const [id, outer] = [`clip${clips++}`, parent];
        add("rect", box(...place), add("clipPath", { id }));
        parent = add("g", { "clip-path": `url(#${id})` });
        draw();
        parent = outer;
      },
      written: () => new XMLSerializer().serializeToString(root),
    };
  }

  const ruler = document.createElement("canvas").getContext("2d");
  const width = (text, size, bold) => Object.assign(ruler, { font: `${bold ? "bold " : ""}${size}px ${FONT}` }).measureText(text).width;

  return { onCanvas, onSvg, width };
})();
