// A folder that pip takes for its index, and Python projects whose build backend needs nothing.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch, sh } from './index.ts';
import { pinned } from './projects.ts';

/** Debian's wheels of pip and setuptools. */
export const PIP_WHEELS = '/usr/share/python-wheels';

function metadataOf(name, version, { requires = [], python, extras = [] }) {
  const lines = [
    ...['Metadata-Version: 2.1', `Name: ${name}`, `Version: ${version}`],
    ...(python ? [`Requires-Python: ${python}`] : []),
    ...extras.map((each) => `Provides-Extra: ${each}`),
    ...requires.map((each) => `Requires-Dist: ${each}`),
  ];
  return `${lines.join('\n')}\n`;
}

/** With `main`, which is the body of a function, the wheel has a command of its own name. */
function wheelFiles(name, version, { tag = 'py3-none-any', main, points = '', files = {}, ...about }) {
  const info = `${name}-${version}.dist-info`;
  return {
    [`${name}.py`]: `WHICH = "${name} ${version}"\ndef main():\n    ${main ?? 'pass'}\n`,
    [`${info}/METADATA`]: metadataOf(name, version, about),
    [`${info}/WHEEL`]: `Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: ${tag}\n`,
    [`${info}/RECORD`]: '',
    [`${info}/entry_points.txt`]: points + (main ? `[console_scripts]\n${name} = ${name}:main\n` : ''),
    ...files,
  };
}

/** `version` is a Python expression. The backend asks for the packages in `asksFor`, and imports them to build. */
export function projectFiles(name, version, { asksFor = [], modules, ...about } = {}) {
  return {
    'pyproject.toml': '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n',
    'backend.py': `import os, zipfile
def get_requires_for_build_wheel(*_, **__): return ${JSON.stringify(asksFor)}
def build_wheel(folder, *_, **__):
    list(map(__import__, get_requires_for_build_wheel()))
    name = "${name}-%s-py3-none-any.whl" % ${version}
    with zipfile.ZipFile(folder + "/" + name, "w") as wheel:
        for file in ${JSON.stringify(wheelFiles(name, '@VERSION@', { ...about, files: modules }))}.items():
            wheel.writestr(*(part.replace("@VERSION@", ${version}) for part in file))
    return name
`,
  };
}

export function newIndex() {
  const folder = scratch({ 'links.html': '' });
  const list = (file, { python = '', isYanked }) => {
    const attributes = `data-requires-python="${python.replace('>', '&gt;').replace('<', '&lt;')}"${isYanked ? ' data-yanked=""' : ''}`;
    appendFileSync(join(folder, 'links.html'), `<a href="${file}" ${attributes}>${file}</a>\n`);
    return pinned(join(folder, file));
  };
  return {
    env: { PIP_NO_INDEX: '1', PIP_FIND_LINKS: `${folder}/links.html ${PIP_WHEELS}` },
    /** Each returns the keys of a source that is the file. */
    wheel(name, version, about = {}) {
      const file = `${name}-${version}-${about.tag ?? 'py3-none-any'}.whl`;
      sh(`zip -qr ${folder}/${file} .`, scratch(wheelFiles(name, version, about)));
      return list(file, about);
    },
    sourceArchive(name, version, about = {}) {
      const top = `${name}-${version}`;
      const files = { ...projectFiles(name, `"${version}"`, about), 'PKG-INFO': metadataOf(name, version, about) };
      const inTop = Object.entries(files).map(([path, text]) => [`${top}/${path}`, text]);
      sh(`tar czf ${folder}/${top}.tar.gz ${top}`, scratch(Object.fromEntries(inTop)));
      return list(`${top}.tar.gz`, about);
    },
  };
}
