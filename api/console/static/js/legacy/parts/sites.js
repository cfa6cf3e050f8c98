// The map's card, which is left out where no site has coordinates.

import { siteMap } from "../charts/map.js";
import { get } from "../lib/api.js";
import { card } from "./layout.js";
import { keptFresh, optional } from "./states.js";

export const mapCard = (under) =>
  keptFresh(
    optional(async () => {
      const { sites } = await get("map", { under });
      return (
        sites.length > 0 && card({ title: "Map", about: "Sites by their worst open alarm" }, siteMap(sites))
      );
    }),
  );
