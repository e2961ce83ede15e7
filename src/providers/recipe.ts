// `NAME`: a recipe of the user's, or a built-in one. The catalogue has these already.
import type { Provider } from './model.ts';

export const provider: Provider = {
  provide: async (requests) => ({ requests: requests.map(({ spec }) => spec), definitions: [] }),
};
