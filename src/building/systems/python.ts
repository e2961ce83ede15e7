import { shellQuote } from '../../system/process.ts';
import { type BuildSystem, withArguments } from './model.ts';

export const python: BuildSystem = {
  markers: ['pyproject.toml', 'setup.py', 'requirements.txt'],
  commands: ({ name, depends, build }) => {
    const libraries = Object.keys(depends).filter((each) => each !== 'python');
    const settings = [
      ...(libraries.length > 0 ? [`BRIG_DEPENDS=${shellQuote(libraries.join(' '))}`] : []),
      ...(build.importable === false ? [] : ['BRIG_IMPORTABLE=1']),
    ];
    return [withArguments([...settings, 'python3 "$BRIG_VENDOR/python/install.py"'].join(' '), [name, ...build.args])];
  },
};
