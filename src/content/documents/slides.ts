// Orders the shapes of a slide.

// In inches. Shapes whose tops are this close count as one row.
const ROW_HEIGHT = 0.1;

/** A shape's top left corner, in inches. It is 0, 0 if the slide's layout positions the shape. */
interface Placed {
  x: number;
  y: number;
  isTitle: boolean;
}

/** Sorts shapes: the title first, and then the rest from the top left. */
export function inReadingOrder<T extends Placed>(shapes: T[]): T[] {
  const rowOf = ({ y }: Placed): number => Math.round(y / ROW_HEIGHT);
  return shapes.toSorted((a, b) =>
    Number(b.isTitle) - Number(a.isTitle) || rowOf(a) - rowOf(b) || a.x - b.x
  );
}
