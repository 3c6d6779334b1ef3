import { post } from "./requests.js";

const form = document.querySelector("form");
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { error } = await post("/api/login", Object.fromEntries(new FormData(form)));
  form.querySelector(".error").textContent = error ?? "";
  if (error) return;
  const next = new URL(new URLSearchParams(location.search).get("next") ?? "/", location.origin);
  location.replace(next.origin === location.origin ? next : "/");
});
