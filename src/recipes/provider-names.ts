// Advice for a name that has no provider, or a wrong provider. No registry is asked, since a private name could match a
// stranger's package.
import { BrigError } from '../system/errors.ts';
import { didYouMean } from '../system/suggest.ts';

/** Other words for the providers. */
const ALIASES: Record<string, string> = {
  debian: 'apt deb dpkg ubuntu',
  conda: 'conda-forge anaconda mamba micromamba pixi',
  pypi: 'pip pip3 pipx python uv',
  cargo: 'crate crates crates.io rust',
  go: 'golang',
};

const OTHERS = `
  npm npx yarn pnpm jsr node gem rubygems ruby maven mvn gradle cpan cpanm perl cran composer packagist nuget dotnet hex
  hackage cabal opam luarocks pub conan vcpkg spack bioconda docker oci podman helm brew homebrew nix nixpkgs guix rpm dnf
  yum zypper apk alpine pacman aur snap flatpak winget choco scoop pkg`;

const PROVIDERS = `The providers are ${Object.keys(ALIASES).join(':, ')}:.`;

export function suggestProviders(name: string): string {
  if (/^[\w-]+(\.[\w-]+)+\//.test(name)) return `For a Go program, write go:${name}.`;
  const [word] = /^[^:]*:/.exec(name) ?? [];
  const words = Object.keys(ALIASES).map((provider) => `${provider}:`);
  if (word) return didYouMean(word, words) ?? PROVIDERS;
  const lower = name.toLowerCase();
  return `Or name a provider: conda:${lower} is ready-made, debian:${lower} is built from Debian's source, and there are pypi:, cargo: and go: too.`;
}

/**
 * Refuses `REGISTRY:NAME` if REGISTRY is a well-known registry but not a provider. Git would take `npm:prettier` for a
 * path on the SSH host `npm`. `note` ends the hint.
 */
export function refuseOtherRegistry(address: string, note: string = ''): void {
  const [, word = '', name = ''] = /^([\w.-]+):(.*)$/s.exec(address) ?? [];
  const isAmong = (words: string): boolean => words.trim().split(/\s+/).includes(word.toLowerCase());
  if (/\.git\/?$|^\/\//.test(name)) return;
  const provider = Object.entries(ALIASES).find(([own, others]) => own !== word && isAmong(`${own} ${others}`))?.[0];
  if (!provider && !isAmong(OTHERS)) return;
  const remedy = provider
    ? `Did you mean ${provider}:${name}?`
    : `${PROVIDERS} Or give an archive or a git repository to \`brig recipe new\`.`;
  throw new BrigError('USAGE', `${address}: ${word}: is not a provider`, `${remedy} ${note}`.trimEnd());
}
