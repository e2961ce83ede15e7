import { type BuildSystem, withArguments } from './model.ts';

export const python: BuildSystem = {
  markers: ['pyproject.toml', 'setup.py', 'requirements.txt'],
  commands: ({ name, build }) => [withArguments('python3 "$BRIG_VENDOR/python/install.py"', [name, ...build.args])],
};
