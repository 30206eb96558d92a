// @ts-check
// Making a token, which is shown once.

onSubmit(one("#token"), async () => {
  const { kind, token } = await api("POST", "/api/v1/tokens", Object.fromEntries(new FormData(one("#token"))));
  one("#made pre").textContent = kind === "feed" ? `${location.origin}/feeds/all?token=${token}` : token;
  one("#made").hidden = false;
});
