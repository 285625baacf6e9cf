/* A server other than the key's home. It sends no refusals to a writer: one that gets no
 * acknowledgement may abandon its write at any moment, which is all that a refusal brings about. */

#define COPY_ANSWERS(p) (PEER(p).lease == Held || WITHOUT(LEASES))

inline set_copy(p, generation_, stamp_, value_) {
  PEER(p).generation = generation_;
  PEER(p).stamp = stamp_;
  PEER(p).value = value_
}

inline drop_copy(p) {
  set_copy(p, 0, 0, MISS)
}

inline lose_home(p) {
  PEER(p).lease = Over;
  if
  :: WITHOUT(COPIES_TIED_TO_LINKS)
  :: else -> drop_copy(p)
  fi
}

inline tell_others(p, what, value_) {
  send(p, HOME, what, PEER(p).write_generation, PEER(p).write_stamp, value_);
  send(p, OTHER_PEER(p), what, PEER(p).write_generation, PEER(p).write_stamp, value_)
}

inline begin_set(p) {
  begin_write(sets);
  PEER(p).write = sets;
  sets++;
  PEER(p).stamp = NEXT_STAMP(PEER(p).stamp, p);
  PEER(p).value = (WITHOUT(INVALIDATING_OWN_COPY) -> PEER(p).value : MISS);
  PEER(p).write_generation = PEER(p).generation;
  PEER(p).write_stamp = PEER(p).stamp;
  PEER(p).acks = BIT(p);
  tell_others(p, Invalidate, 0)
}

inline end_write(p) {
  PEER(p).write = 0;
  PEER(p).write_generation = 0;
  PEER(p).write_stamp = 0;
  PEER(p).acks = 0
}

inline abandon(p, and_forward) {
  send(p, HOME, Abandon, PEER(p).write_generation, PEER(p).write_stamp, 0);
  if
  :: and_forward -> forwards++; send(p, HOME, Forward, 0, 0, PEER(p).write)
  :: else -> follows[PEER(p).write] = 0
  fi;
  end_write(p)
}

#define HAS_ALL_ACKS(p) \
  ((PEER(p).acks & BIT(HOME)) && \
   ((PEER(p).acks & BIT(OTHER_PEER(p))) || \
    (WITHOUT(ACKS_FROM_THE_UNLINKED) && !IS_OPEN(p, OTHER_PEER(p)))))

inline count_ack(p, from) {
  PEER(p).acks = PEER(p).acks | BIT(from);
  if
  :: HAS_ALL_ACKS(p) && (PEER(p).stamp == PEER(p).write_stamp || WITHOUT(YIELDING_TO_HIGHER)) ->
    PEER(p).value = VALUE_OF(PEER(p).write);
    tell_others(p, Update, PEER(p).value);
    acknowledge(PEER(p).write);
    end_write(p)
  :: else
  fi
}

#define IS_OF_THE_COPY(p) (its_generation == PEER(p).generation)

inline peer_receives(p, from) {
  INBOX(p, from)?kind, its_generation, its_stamp, its_value;
  if
  :: kind == Grant -> PEER(p).lease = Held
  :: kind == Enter -> set_copy(p, its_generation, its_stamp, its_value)
  :: kind == Drop -> drop_copy(p); send(p, HOME, Ack, its_generation, 0, 0)
  :: kind == Invalidate ->
    if
    :: IS_OF_THE_COPY(p) && its_stamp > PEER(p).stamp ->
      set_copy(p, its_generation, its_stamp, MISS)
    :: else
    fi;
    /* To a round, a refusal is as good as an acknowledgement: there is no copy. */
    if
    :: IS_OF_THE_COPY(p) || from == HOME || WITHOUT(REFUSING_WITH_NO_COPY) ->
      send(p, from, Ack, its_generation, its_stamp, 0)
    :: else
    fi
  :: kind == Update && IS_OF_THE_COPY(p) &&
     (its_stamp >= PEER(p).stamp || WITHOUT(IGNORING_OLD_UPDATES)) ->
    set_copy(p, its_generation, its_stamp, its_value)
  :: kind == Ack && IS_OF_THE_COPY(p) && its_generation == PEER(p).write_generation &&
     (its_stamp == PEER(p).write_stamp || WITHOUT(MATCHING_ACKS)) ->
    count_ack(p, from)
  :: else
  fi
}
