// Talks to the server, and says so on the page when that fails.
const banner = document.getElementById("trouble");
let isOutOfReach = false;

export function trouble(message) {
  banner.textContent = message;
  banner.hidden = !message;
}

// Gives the response. With none, the user has been told why: false is a refusal, and null may pass.
export async function ask(address, document, options = {}) {
  const posted = document && {
    method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(document),
  };
  const response = await fetch(address, { ...posted, ...options }).catch(() => null);
  if (isOutOfReach) trouble("");
  isOutOfReach = !response || response.status === 403;
  if (response?.ok) return response;
  if (!response) trouble("The workbench does not answer. If it has been stopped, start it again.");
  else if (isOutOfReach) trouble("The workbench was started anew. Open its new address in another tab.");
  else if (!response.headers.get("Content-Type")?.includes("json")) trouble("That did not work. Reload the page.");
  else trouble((await response.json()).problems.join(" "));
  return isOutOfReach || response.status >= 500 ? null : false;
}

export const pause = milliseconds => new Promise(resolve => setTimeout(resolve, milliseconds));
