/* What clients have seen of one key, and whether one register could have shown it. This knows
 * nothing of timestamps. Each write has a value of its own, which is one bit, so a byte is a set
 * of values. A miss is always allowed. */

#define MISS 0
#define FIRST_VALUE 1
#define WRITES (SETS + COMMANDS)
#define VALUE_OF(number) (2 << (number))

byte known = FIRST_VALUE; /* acknowledged or read */
byte replaced;            /* must never be read again */
byte follows[WRITES];     /* for a write under way, the values that it must come after */

hidden byte other;

inline begin_write(number) {
  follows[number] = known
}

inline acknowledge(number) {
  replaced = replaced | follows[number];
  known = known | VALUE_OF(number);
  follows[number] = 0
}

/* Every other known value is ordered before the value read, so a later read of one is stale. */
inline read(seen) {
  if
  :: seen != MISS ->
    assert(!(replaced & seen));
    replaced = replaced | (known & ~seen);
    known = known | seen
  :: else
  fi
}

/* No write may come between the two halves: one that follows the old value follows the new. */
inline read_and_modify(seen, number) {
  read(seen);
  for (other : 0 .. WRITES - 1) {
    if
    :: follows[other] & seen -> follows[other] = follows[other] | VALUE_OF(number)
    :: else
    fi
  }
  follows[number] = known
}
