// Small programs with real dependencies, from this machine's own cargo, go and pip set-ups, built with no network.
import { expect, test } from 'vitest';
import { lacksNamespaces, lacksTool } from '../support/index.ts';
import { archiveOf, newProjects, succeed } from '../support/projects.ts';

const RUST = {
  'Cargo.toml': '[package]\nname = "rusty"\nversion = "1.0.0"\n[dependencies]\nserde_json = "1"\ncrc32fast = "1"\n',
  'src/main.rs': 'fn main() { println!("{}", serde_json::json!({ "crc": crc32fast::hash(b"123456789") })); }',
};
const GO = {
  'go.mod':
    'module example.org/gopher\n\ngo 1.19\n\nrequire (\ngithub.com/BurntSushi/toml v1.4.0\ngithub.com/google/uuid v1.6.0\n)\n',
  'main.go': `package main
import ("fmt"; "github.com/BurntSushi/toml"; "github.com/google/uuid")
func main() {
  var keys map[string]string
  toml.Decode("name = 'python.org'", &keys)
  fmt.Println(uuid.NewSHA1(uuid.NameSpaceDNS, []byte(keys["name"])))
}`,
};
/** MarkupSafe's _speedups is compiled, and docopt has no wheel. */
const PYTHON = {
  'setup.py': `from setuptools import setup
setup(name="snake", version="1.0", py_modules=["snake"], install_requires=["markupsafe==2.1.5", "docopt==0.6.2"],
      entry_points={"console_scripts": ["snake = snake:main"]})`,
  'snake.py': `import docopt
from markupsafe import _speedups
def main(): print(_speedups.escape(docopt.docopt("Usage: snake TEXT")["TEXT"]))`,
};

test.skipIf([...['cargo', 'go', 'pip3'].map(lacksTool), lacksNamespaces()].some(Boolean))(
  'Rust, Go and Python programs are rehearsed, carried and built',
  async () => {
    const projects = newProjects()
      .add('rusty', archiveOf(RUST, 'cargo generate-lockfile -q'), { build: { system: 'cargo' } })
      .add('gopher', archiveOf(GO, 'go mod tidy'), { build: { system: 'go' } })
      .add('snake', archiveOf(PYTHON), { build: { system: 'python' } });
    await succeed(projects.bundle('rusty', 'gopher', 'snake', '--rehearse'));
    await succeed(projects.installBundle());
    expect(projects.run("cd lab/bin; ./rusty; ./gopher; ./snake '<a>'").split('\n')).toEqual([
      '{"crc":3421780262}',
      '886313e1-3b8a-5372-9b90-0c9aee199e5d',
      '&lt;a&gt;',
    ]);
    expect(projects.components().map(({ purl }) => purl?.replace(/@[^@]*$/, ''))).toEqual(
      expect.arrayContaining(['pkg:cargo/itoa', 'pkg:golang/github.com/google/uuid', 'pkg:pypi/markupsafe']),
    );
  },
  1_200_000,
);
