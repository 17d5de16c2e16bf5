"""What colour the console's canvases show at a place."""

from tests.servers.processes import wait_until

INK = """([selector, lat, lon]) => import("./console/main.js").then(({ traffic }) => {
  const [canvas, point] = [document.querySelector(selector), traffic.map.latLngToContainerPoint([lat, lon])];
  const [map, own] = [traffic.map.getContainer(), canvas].map((each) => each.getBoundingClientRect());
  const [x, y] = [point.x + map.x - own.x, point.y + map.y - own.y].map((each) => (each * canvas.width) / own.width);
  const pixel = canvas.getContext("2d").getImageData(x, y, 1, 1).data;
  return pixel[3] ? "#" + [...pixel.slice(0, 3)].map((part) => part.toString(16).padStart(2, "0")).join("") : null;
})"""


def colour(page, name):
    return name and page.evaluate("name => getComputedStyle(document.body).getPropertyValue(name)", f"--{name}")


def expect_ink(page, canvas, lat, lon, name):
    """`name` is one of the theme's colours, or None for nothing drawn."""
    wanted = colour(page, name)
    wait_until(lambda: page.evaluate(INK, [f"#map canvas.{canvas}", lat, lon]) == wanted, f"{name} at {lat}", 90)
