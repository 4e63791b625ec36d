"use strict";
// Fetches the page's two parts again and again. The gateway has escaped all text in them.

const LIVE_EVERY_MS = 2000;
const TRENDS_EVERY_MS = 20000;
const STALE_AFTER_MS = 7000;

let heardAt = Date.now();

async function refresh(id, patienceMs) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), patienceMs);
  try {
    // A browser refuses an address that has the user's name in it.
    const base = location.origin + location.pathname.replace(/[^/]*$/, "");
    const response = await fetch(base + id + location.search, {signal: abort.signal});
    const text = await response.text();
    if (response.ok) document.getElementById(id).innerHTML = text;
    return response.ok ? "" : text;
  } catch (error) {
    return "the gateway does not answer";
  } finally {
    clearTimeout(timer);
  }
}

function showAge() {
  const age = Date.now() - heardAt;
  const isStale = age > STALE_AFTER_MS;
  const banner = document.getElementById("lost");
  document.body.classList.toggle("is-stale", isStale);
  banner.hidden = !isStale;
  if (!isStale) return;
  const text = age < 120000 ? `${Math.round(age / 1000)} s` : `${Math.round(age / 60000)} min`;
  banner.textContent = `No contact with the gateway for ${text}. All values below are stale.`;
  for (const quality of document.querySelectorAll(".quality")) quality.textContent = "stale";
}

async function followLive() {
  if (!document.hidden && await refresh("live", STALE_AFTER_MS) === "") heardAt = Date.now();
  showAge();
  setTimeout(followLive, LIVE_EVERY_MS);
}

async function followTrends() {
  const trends = document.getElementById("trends");
  const problem = document.hidden ? "" : await refresh("trends", 60000);
  const isEmpty = !trends.querySelector("svg");
  if (problem && isEmpty) trends.textContent = `No trends: ${problem}`;
  setTimeout(followTrends, isEmpty ? 3000 : TRENDS_EVERY_MS);
}

// A phone that wakes up must not show old values as new, even for a moment.
document.addEventListener("visibilitychange", showAge);
setInterval(showAge, 1000);
followLive();
followTrends();
