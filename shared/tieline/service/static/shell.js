// Signing in, choosing the page, and keeping it current. Each service defines `SERVICE`.
"use strict";

const [bar, trouble, main] = ["top", "trouble", "main"].map((id) => document.getElementById(id));
const spoken = document.body.appendChild(el("p", { class: "unseen", role: "status" }));
const troubles = new Map();
let visit = 0;

function announce(text) {
  if (spoken.textContent !== text) spoken.textContent = text;
}

/** Each source has at most one message in the banner; null takes it back. */
function report(source, message) {
  if (message) troubles.set(source, message);
  else troubles.delete(source);
  const text = [...new Set(troubles.values())].join("\n");
  if (trouble.textContent !== text) trouble.textContent = text;
  trouble.hidden = !text;
}

/** Draws only when the data have changed, so that focus and scrolling are left alone. */
function whenChanged() {
  let last;
  return (data, draw) => {
    const now = JSON.stringify([data]);
    if (now !== last) draw();
    last = now;
  };
}

/** One that is `quiet` leaves an earlier action's message in the banner. */
function acting(action, { quiet } = {}) {
  return async () => {
    try {
      await action();
      if (!quiet) report("action", null);
    } catch (error) {
      report("action", error.message);
      trouble.scrollIntoView();
    }
  };
}

/** A task answers with the milliseconds until it is due again. */
async function repeat(task) {
  for (const mine = visit; mine === visit;) {
    let pause = 3000;
    try {
      pause = await task();
      report(task, null);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (mine !== visit) return;
      if (error.status === 401) return signOut("The token is no longer accepted.");
      report(task, error.status === 404 ? error.message : `${error.message} What is shown may be out of date.`);
      if (error.status === 404) return;
    }
    await new Promise((resume) => setTimeout(resume, pause));
  }
}

function signOut(reason) {
  sessionStorage.removeItem(TOKEN_KEY);
  session.me = null;
  route();
  report("action", reason);
}

function signInPage() {
  const token = el("input", { id: "token", type: "password", required: true, autocomplete: "off" });
  const signIn = acting(async () => {
    if (!/^[!-~]+$/.test(token.value.trim())) throw new Refusal(0, "A token has only letters, digits and -._~+/");
    const me = await ask("me", { token: token.value.trim() });
    if (!SERVICE.roles.includes(me.role)) throw new Refusal(0, `That is the ${me.role}'s token. ${SERVICE.whoseToken}`);
    session.me = me;
    sessionStorage.setItem(TOKEN_KEY, token.value.trim());
    route();
  });
  const node = form({ class: "card narrow" }, signIn, el("h1", {}, "Sign in"), soft(SERVICE.whoseToken, " It is kept until you close this tab."),
    row(field("Token", token, true), el("button", { class: "primary" }, "Sign in")));
  return { nodes: [node], tasks: [], focus: token };
}

function tabs(me) {
  const here = location.hash.match(/^#\/[a-z]*/)?.[0] ?? "#/";
  return el("nav", { "aria-label": "Pages" }, SERVICE.tabs(me).map(([href, text]) =>
    el("a", { id: `tab-${text}`, href, "aria-current": href === here && "page" }, text)));
}

function route({ keepFocus } = {}) {
  visit += 1;
  troubles.clear();
  report("action", null);
  const { me } = session;
  const page = me ? SERVICE.page(location.hash) : signInPage();
  document.title = SERVICE.title;
  show(bar, el("a", { class: "brand", href: "#/" }, SERVICE.title), me && [
    tabs(me),
    zoneChoice(() => route({ keepFocus: true })),
    el("span", { id: "who" }, SERVICE.who(me)),
    button("Sign out", () => signOut()),
  ]);
  show(main, page.nodes);
  if (!keepFocus) (page.focus ?? main).focus({ preventScroll: true });
  page.tasks.forEach(repeat);
}

addEventListener("hashchange", () => {
  route();
  scrollTo(0, 0);
});
DARK.addEventListener("change", () => route({ keepFocus: true }));
(async () => {
  if (sessionStorage.getItem(TOKEN_KEY)) session.me = await ask("me").catch(() => null);
  route();
})();
