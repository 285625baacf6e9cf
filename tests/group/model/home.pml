/* The key's home. */

#define ANY_PENDING (home.pending[1] || home.pending[2])
#define HAS_COMMANDS (home.queued || home.in_doubt || home.round)

#define HOME_ANSWERS \
  (home.phase != Starting && (!ANY_PENDING || WITHOUT(READS_WAITING)) && \
   (!home.in_doubt || WITHOUT(READS_WAITING_IN_DOUBT)))

/* Leases. One at a time stands for a chain of renewals. A lease only lets more reads through, so
 * it runs out only when the home has a use for that. */

#define MAY_GRANT(p) \
  (grants < GRANTS && PEER(p).lease == Over && IS_OPEN(HOME, p) && IS_OPEN(p, HOME))

inline grant(p) {
  grants++;
  home.leased_since = home.leased_since | (home.awaited & BIT(p));
  if
  :: WITHOUT(GRANTS_IN_ORDER) -> PEER(p).lease = Held
  :: else -> PEER(p).lease = Sent; send(HOME, p, Grant, 0, 0, 0)
  fi
}

#define MAY_LAPSE(p) \
  (PEER(p).lease == Held && \
   (!IS_OPEN(HOME, p) || (lapses < LAPSES && (home.awaited & BIT(p)))))

inline lapse(p) {
  lapses = lapses + IS_OPEN(HOME, p);
  PEER(p).lease = Over
}

#define MAY_STOP_WAITING(p) \
  (PEER(p).lease == Over || (home.leased_since & BIT(p)) || \
   (WITHOUT(COUNTING_FROM_THE_ASKING) && PEER(p).lease == Sent) || \
   (WITHOUT(WAITING_ON_A_CLOSED_LINK) && !IS_OPEN(HOME, p)))

inline stop_waiting(p) {
  home.awaited = home.awaited & ~BIT(p);
  home.leased_since = home.leased_since & ~BIT(p)
}

inline tell_all(what, stamp_, value_) {
  send(HOME, 1, what, home.generation, stamp_, value_);
  send(HOME, 2, what, home.generation, stamp_, value_)
}

inline ask_all(what, stamp_) {
  tell_all(what, stamp_, 0);
  home.awaited = BIT(1) | BIT(2)
}

/* Rounds. */

inline begin_command() {
  begin_write(SETS + commands);
  home.queued = home.queued | VALUE_OF(SETS + commands);
  commands++
}

inline run_commands() {
  for (each : 0 .. WRITES - 1) {
    if
    :: home.queued & VALUE_OF(each) ->
      if
      :: each >= SETS -> read_and_modify(home.value, each)
      :: else
      fi;
      home.value = VALUE_OF(each);
      acknowledge(each)
    :: else
    fi
  }
  home.queued = 0
}

#define MAY_BEGIN_ROUND \
  ((home.phase == Hot || home.phase == Leaving) && (home.queued || home.in_doubt) && \
   !home.round && (!ANY_PENDING || WITHOUT(ROUNDS_WAITING)))

inline begin_round() {
  home.round = NEXT_STAMP((WITHOUT(ROUNDS_ABOVE_ALL) -> home.stamp : home.highest), HOME);
  home.highest = MAX(home.highest, home.round);
  ask_all(Invalidate, home.round)
}

inline end_round() {
  home.value = (home.in_doubt -> MISS : home.value);
  home.in_doubt = false;
  run_commands();
  home.stamp = home.round;
  home.round = 0;
  tell_all(Update, home.stamp, home.value)
}

inline give_up(p) {
  home.pending[p] = 0;
  home.in_doubt = !WITHOUT(DELETING_IN_DOUBT)
}

/* The hot set. Timestamps start again in each generation, so nothing rests on their rising. */

#define WRITES_DIRECTLY \
  (home.phase == Cold || (WITHOUT(STOPPING_WORKERS) && home.phase == Hot) || \
   (WITHOUT(WAITING_FOR_DROPS) && home.phase == Dropping))

inline enter() {
  home.phase = Hot;
  home.generation = home.generation + !WITHOUT(NEW_GENERATIONS);
  tell_all(Enter, 0, home.value)
}

inline forget_stamps() {
  home.stamp = 0;
  home.highest = 0;
  home.pending[1] = 0;
  home.pending[2] = 0
}

#define MAY_DROP \
  (home.phase == Leaving && !home.round && !home.in_doubt && \
   (!ANY_PENDING || WITHOUT(LEAVING_WAITING)))

inline drop_copies() {
  home.phase = Dropping;
  forget_stamps();
  ask_all(Drop, 0)
}

/* Restart. */

#define MAY_START (WITHOUT(WAITING_AT_START) || (PEER(1).lease == Over && PEER(2).lease == Over))

inline start_empty() {
  home.phase = Starting;
  home.generation = (WITHOUT(NEW_GENERATIONS_AFTER_RESTART) -> 0 : home.generation);
  home.value = MISS;
  forget_stamps();
  home.in_doubt = false;
  home.queued = 0;
  home.round = 0;
  home.awaited = 0;
  home.leased_since = 0
}

/* Messages. */

#define LEASE_ON_CLOSED_LINK(p) (!IS_OPEN(HOME, p) && PEER(p).lease != Over)

#define ACCEPTS \
  (home.phase == Hot && (its_stamp > home.stamp || WITHOUT(REFUSING_OLD_STAMPS)) && \
   (!HAS_COMMANDS || WITHOUT(REFUSING_IN_ROUNDS)) && \
   (!(LEASE_ON_CLOSED_LINK(1) || LEASE_ON_CLOSED_LINK(2)) || WITHOUT(REFUSING_ON_A_CLOSED_LINK)))

inline home_receives(p) {
  INBOX(HOME, p)?kind, its_generation, its_stamp, its_value;
  if
  :: kind == Forward -> home.queued = home.queued | VALUE_OF(its_value)
  :: kind != Forward && its_generation == home.generation ->
    if
    :: kind == Invalidate && (home.phase == Hot || home.phase == Leaving) ->
      home.highest = MAX(home.highest, its_stamp);
      if
      :: ACCEPTS -> home.pending[p] = its_stamp; send(HOME, p, Ack, its_generation, its_stamp, 0)
      :: else
      fi
    :: kind == Update && (home.pending[p] == its_stamp || WITHOUT(STORING_ONLY_PENDING)) ->
      home.pending[p] = 0;
      if
      :: its_stamp > home.stamp || WITHOUT(STORING_ONLY_NEWER) ->
        home.stamp = its_stamp;
        home.value = its_value
      :: else
      fi
    :: kind == Abandon && home.pending[p] == its_stamp -> home.pending[p] = 0
    :: kind == Ack && (its_stamp == home.round || WITHOUT(MATCHING_ACKS)) -> stop_waiting(p)
    :: else
    fi
  :: else
  fi
}
