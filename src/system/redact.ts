// Removes credentials from URLs before they are written to a bundle, log or message.

/** Names of query parameters that grant access, as in signed URLs and the APIs of code hosts. */
const SECRET_PARAMETER =
  /token|secret|pass|pwd|sig|credential|auth|session|jwt|(?:^|[-_]|api|access)key(?!word)|^code$/i;

/** A quote ends a URL, except that a password may hold a single quote. */
const URL_IN_TEXT = /\b[a-z][a-z0-9+.-]{0,20}:\/\/(?:[^\s"'<>/:]*:[^\s"<>]{0,500}@)?[^\s"'<>]+/gi;

/** The URL without its user and password, and without the query parameters that grant access. */
export function redactUrl(url: string): string {
  const [, address = '', query, fragment = ''] = /^([^?#]*)(?:\?([^#]*))?(#.*)?$/s.exec(withoutUser(url)) ?? [];
  const kept = query?.split('&').filter((pair) => !SECRET_PARAMETER.test(pair.split('=')[0] ?? '')) ?? [];
  return `${address}${kept.length > 0 ? `?${kept.join('&')}` : ''}${fragment}`;
}

function withoutUser(url: string): string {
  // A password typed with a bare `/`, `?` or `#` makes the URL invalid, but must still not be shown.
  const user = URL.canParse(url) ? /^([^/]*\/\/)[^/?#]*@/ : /^([^/]*\/\/).*@/s;
  return url.replace(user, '$1');
}

/** Text, such as a recipe or a tool's output, with every URL in it redacted. */
export function redactText(text: string): string {
  return text.replace(URL_IN_TEXT, redactUrl);
}
