// Keeps a page's searches and sort orders in its URL, so that they survive Back and Reload, and can be shared.

export function readSetting(name: string): string {
  return new URLSearchParams(location.search).get(name) ?? '';
}

export function saveSetting(name: string, value: string): void {
  const url = new URL(location.href);
  if (value) url.searchParams.set(name, value);
  else url.searchParams.delete(name);
  try {
    history.replaceState(history.state, '', url);
  } catch {
    // A page in a sandboxed frame, such as a mail program's preview, may not change its URL.
  }
}
