// Talks to the server, and says so on the page when that fails.
const banner = document.getElementById("trouble");

export function trouble(message) {
  banner.textContent = message;
  banner.hidden = !message;
}

// Gives the response, or null once the user has been told why there is none.
export async function ask(address, document, options = {}) {
  const posted = document && {
    method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(document),
  };
  let response;
  try {
    response = await fetch(address, { ...posted, ...options });
  } catch {
    trouble("The workbench does not answer. If it has been stopped, start it again.");
    return null;
  }
  if (response.ok) {
    trouble("");
    return response;
  }
  const told = response.headers.get("Content-Type")?.includes("json");
  trouble(
    response.status === 403
      ? "The workbench has been started anew. Open the address that it printed, and then come back."
      : told ? (await response.json()).problems.join(" ") : "That did not work. Reload the page.",
  );
  return null;
}

export const pause = milliseconds => new Promise(resolve => setTimeout(resolve, milliseconds));
