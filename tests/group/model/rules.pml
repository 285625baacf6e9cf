/* The rules that -DOMIT can take out. */

#ifndef OMIT
#define OMIT 0
#endif
#define WITHOUT(rule) (OMIT == rule)

#define LEASES 1                         /* a replica answers only under a lease */
#define REPLICAS_TIED_TO_LINKS 2         /* and only on the connection that brought it */
#define GRANTS_IN_ORDER 3                /* a grant follows earlier invalidations */
#define COUNTING_FROM_THE_ASKING 4       /* a grant that arrives late is worth nothing */
#define WAITING_ON_A_CLOSED_LINK 5       /* a closed socket does not end the owner's wait */
#define WAITING_AT_START 6               /* an owner waits out its earlier leases */
#define STOPPING_WORKERS 7               /* a hot key is not written directly */
#define NEW_GENERATIONS 8                /* each entry has a new generation */
#define NEW_GENERATIONS_AFTER_RESTART 9  /* also after the owner restarts */
#define LEAVING_WAITING 10               /* leaving waits for the pending writes */
#define WAITING_FOR_DROPS 11             /* a key is cold only once its replicas are gone */
#define INVALIDATING_OWN_REPLICA 12      /* the writer invalidates its own replica */
#define REFUSING_WITH_NO_REPLICA 13      /* only a holder of the generation acknowledges */
#define REFUSING_IN_INVALIDATIONS 14     /* the owner refuses while it has commands */
#define REFUSING_OLD_STAMPS 15           /* and a timestamp below its value's */
#define REFUSING_ON_A_CLOSED_LINK 16     /* and while a lease is out on a closed link */
#define READS_WAITING 17                 /* reads at the owner wait for pending writes */
#define MATCHING_ACKS 18                 /* an acknowledgement counts for one timestamp */
#define ACKS_FROM_THE_UNLINKED 19        /* the writer needs every member, linked or not */
#define YIELDING_TO_HIGHER 20            /* and must have seen no higher timestamp */
#define IGNORING_OLD_UPDATES 21          /* a replica ignores an update below its timestamp */
#define STORING_ONLY_PENDING 22          /* the owner stores only a pending update */
#define STORING_ONLY_NEWER 23            /* and only one above its value's timestamp */
#define DELETING_IN_DOUBT 24             /* an unsettled write deletes the value */
#define READS_WAITING_IN_DOUBT 25        /* which the owner does not serve meanwhile */
#define INVALIDATIONS_WAITING 26         /* an invalidation waits for the pending writes */
#define INVALIDATIONS_ABOVE_ALL 27       /* its version is above all seen, stored or not */
