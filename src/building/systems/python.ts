import { CONDA_FOLDER } from '../../conda/model.ts';
import { READY_MADE_PYTHON } from '../../recipes/model.ts';
import { shellQuote } from '../../system/process.ts';
import { type BuildSystem, withArguments } from './model.ts';

export const python: BuildSystem = {
  markers: ['pyproject.toml', 'setup.py', 'requirements.txt'],
  commands: ({ name, depends, build }) => {
    const libraries = Object.keys(depends).filter((each) => !['python', READY_MADE_PYTHON].includes(each));
    const settings = [
      ...(libraries.length > 0 ? [`BRIG_DEPENDS=${shellQuote(libraries.join(' '))}`] : []),
      ...(READY_MADE_PYTHON in depends
        ? [`BRIG_PYTHON="\${CROSS_COMPILING:+$PREFIX/${CONDA_FOLDER}/bin/python3}"`]
        : []),
      ...(build.importable === false ? [] : ['BRIG_IMPORTABLE=1']),
    ];
    return [withArguments([...settings, 'python3 "$BRIG_VENDOR/python/install.py"'].join(' '), [name, ...build.args])];
  },
};
