// Drives the page in a browser. scripts/test-web sets the environment, and judges the screenshots.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { chromium } from "playwright-core";

const { ADDRESS, CHROMIUM, DEPTH_CUT_SCREENSHOTS } = process.env;
const FLAGS = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic"];
const TIMEOUT = 600_000;
const WINDOW = { width: 1200, height: 560 };
/** The square between the two panels. */
const MIDDLE = { x: 320, y: 0, width: 560, height: 560 };
/** The panel is drawn into the canvas, so its switch is known only by its place. */
const SWITCH = [28, 56];
const MOST_DRAWS = 20;
const FRAMES_TO_PLAY = 1000;

/** @param {string[]} flags */
const launch = (flags) => chromium.launch({ executablePath: CHROMIUM, args: [...FLAGS, ...flags] });
const browser = await launch([]);
after(() => browser.close());

/** @typedef {import("playwright-core").Page} Page */
/** @typedef {{ exact: boolean, draws: number, milliseconds: number }} Frame */

/**
 * Opens the page, and fails if it reports an error.
 * @param {string} query @param {(page: Page) => Promise<void>} use
 */
async function visit(query, use, within = browser) {
  const page = await within.newPage({ viewport: WINDOW });
  page.setDefaultTimeout(TIMEOUT);
  const failure = new Promise((_, reject) => {
    page.on("pageerror", reject);
    // Bevy writes its errors with console.log, and the browser those of WebGL as warnings.
    page.on("console", (line) => {
      if (line.type() === "error" || /ERROR|GL_INVALID|INVALID_[A-Z]/.test(line.text())) reject(new Error(line.text()));
    });
  });
  await page.addInitScript(() => {
    [window.frameLog, window.messages] = [[], []];
    new MutationObserver((changes) => {
      const { exact, draws, milliseconds } = document.querySelector("#canvas")?.dataset ?? {};
      if (changes.some((change) => change.attributeName === "data-frame")) {
        frameLog.push({ exact: exact === "true", draws: +draws, milliseconds: +milliseconds });
      }
      for (const { target } of changes) if (target.id === "message") messages.push(target.textContent);
    }).observe(document, { subtree: true, childList: true, attributeFilter: ["data-frame"] });
  });
  try {
    await Promise.race([failure, page.goto(`${ADDRESS}?${query}`).then(() => use(page))]);
  } finally {
    await page.close();
  }
}

/** @param {Page} page @param {number} count @returns {Promise<Frame[]>} */
async function nextFrames(page, count) {
  const start = await page.evaluate(() => frameLog.length);
  await page.waitForFunction((end) => frameLog.length >= end, start + count);
  return page.evaluate((start) => frameLog.slice(start), start);
}

/** @param {Page} page */
const untilExact = (page) => page.waitForFunction(() => frameLog.slice(-5).filter((own) => own.exact).length === 5);

/** Fails if the picture is blank. @param {Page} page @param {string} name */
async function shoot(page, name, clip = MIDDLE) {
  const picture = await page.screenshot({ path: `${DEPTH_CUT_SCREENSHOTS}/${name}.png`, clip });
  const covered = await page.evaluate(async (bytes) => {
    const image = await createImageBitmap(new Blob([Uint8Array.from(atob(bytes), (byte) => byte.charCodeAt(0))]));
    const pen = new OffscreenCanvas(image.width, image.height).getContext("2d");
    pen.drawImage(image, 0, 0);
    const pixels = new Uint32Array(pen.getImageData(0, 0, image.width, image.height).data.buffer);
    return pixels.filter((pixel) => pixel !== pixels[0]).length / pixels.length;
  }, picture.toString("base64"));
  assert(covered > 0.02, `${name} is blank`);
  return picture;
}

/**
 * egui must see the pointer arrive first. A press that lasts through a slow frame is no click, so
 * the page itself presses and lets go: no frame can come between the two.
 * @param {Page} page
 */
async function clickSwitch(page) {
  await page.mouse.move(...SWITCH);
  await nextFrames(page, 2);
  await page.evaluate(([clientX, clientY]) => {
    const pointer = { clientX, clientY, pointerType: "mouse", button: 0, bubbles: true };
    const canvas = document.querySelector("#canvas");
    canvas.dispatchEvent(new PointerEvent("pointerdown", { ...pointer, buttons: 1 }));
    canvas.dispatchEvent(new PointerEvent("pointerup", { ...pointer, buttons: 0 }));
  }, SWITCH);
  await nextFrames(page, 8);
}

/**
 * A software driver can take a second for a frame, so long plays skip the draw calls, until the
 * page calls `drawAgain`.
 * @param {Page} page
 */
async function skipDrawing(page) {
  await page.setViewportSize({ width: 160, height: 90 });
  await page.evaluate(() => {
    const context = WebGL2RenderingContext.prototype;
    const { drawElements, drawElementsInstanced } = context;
    context.drawElements = context.drawElementsInstanced = () => {};
    window.drawAgain = () => Object.assign(context, { drawElements, drawElementsInstanced });
  });
}

test("the page shows its progress, and then the cyclic triangles", () =>
  visit("", async (page) => {
    await untilExact(page);
    assert((await page.evaluate(() => messages)).some((text) => /^Loading: [\d.]+ MB$/.test(text)));
    assert(await page.locator("#status").isHidden());
    await shoot(page, "page", { x: 0, y: 0, ...WINDOW });
    const on = await shoot(page, "default-on");
    await clickSwitch(page);
    assert(!on.equals(await shoot(page, "default-off")), "the switch changes nothing");
  }));

for (const scene of ["cycle", "weave", "spheres"]) {
  test(`the switch changes the ${scene}`, () =>
    visit(`scene=${scene}&flat`, async (page) => {
      await untilExact(page);
      const on = await shoot(page, `${scene}-on`);
      await clickSwitch(page);
      assert(!on.equals(await shoot(page, `${scene}-off`)), "the switch changes nothing");
    }));
}

for (const scene of ["smoke", "bubbles"]) {
  test(`${scene} takes few draws`, (context) =>
    visit(`example=in_motion&scene=${scene}`, async (page) => {
      await nextFrames(page, 10);
      const draws = Math.max(...(await nextFrames(page, 20)).map((frame) => frame.draws));
      await shoot(page, scene);
      context.diagnostic(`at most ${draws} draws`);
      assert(draws > 0 && draws <= MOST_DRAWS, `${draws} draws`);
    }));
}

test("a large still scene is prepared over many frames, and then is exact", (context) =>
  visit("example=in_motion&scene=grass", async (page) => {
    await skipDrawing(page);
    await untilExact(page);
    const frames = await page.evaluate(() => frameLog);
    await page.evaluate(() => drawAgain());
    await page.setViewportSize(WINDOW);
    await nextFrames(page, 3);
    await shoot(page, "grass");
    const late = frames.filter((frame) => frame.draws > 0 && !frame.exact);
    const times = late.map((frame) => frame.milliseconds).sort((a, b) => a - b);
    context.diagnostic(`${late.length} late frames: median ${times[times.length >> 1]} ms, slowest ${times.at(-1)} ms`);
    assert(late.length > 5, "it was prepared in one go");
  }));

test("every moving scene plays without a panic", async (context) => {
  // The example lists its scenes when it is asked for one that it lacks.
  let scenes = [];
  await visit("example=in_motion&scene=none", async (page) => {
    const message = await page.getByText("the scenes are").textContent();
    scenes = message.match(/the scenes are (.*)\./)[1].split(", ");
  });
  assert(scenes.includes("smoke") && scenes.includes("dome"), `the scenes are ${scenes}`);
  for (const scene of scenes) {
    await context.test(scene, () =>
      visit(`example=in_motion&scene=${scene}`, async (page) => {
        await skipDrawing(page);
        const frames = [];
        while (frames.length < FRAMES_TO_PLAY) frames.push(...(await nextFrames(page, 100)));
        assert(frames.slice(-100).some((frame) => frame.draws > 0), "the plugin draws nothing");
      }),
    );
  }
});

test("the level is drawn, switches off and plays without a panic", () =>
  visit("example=level", async (page) => {
    await nextFrames(page, 10);
    await shoot(page, "level", { x: 0, y: 0, ...WINDOW });
    assert((await nextFrames(page, 2)).every((frame) => frame.draws > 0), "the plugin draws nothing");
    await clickSwitch(page);
    assert((await nextFrames(page, 2)).every((frame) => frame.draws === 0), "the switch changes nothing");
    await clickSwitch(page);
    await skipDrawing(page);
    assert((await nextFrames(page, FRAMES_TO_PLAY)).at(-1).draws > 0, "the plugin has stopped drawing");
  }));

test("a bad address is explained", async () => {
  for (const [query, sentence] of [
    ["example=<b>", /no example “<b>”/],
    ["scene=teapot", /the scenes are cycle, weave and spheres/],
  ]) {
    await visit(query, (page) => page.getByText(sentence).waitFor());
  }
});

test("a browser without WebGL2 is told so", async () => {
  const plain = await launch(["--disable-webgl2"]);
  await visit("", (page) => page.getByText("This browser has no WebGL2").waitFor(), plain).finally(() => plain.close());
});
