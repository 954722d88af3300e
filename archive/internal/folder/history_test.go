package folder_test

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"hzip/archive/internal/prune"
	"hzip/archive/internal/storage"
	"hzip/archive/internal/storage/storagetest"
)

// killedAt returns a store on which nothing works from some operation on, counted from 1.
func killedAt(store storage.Store, operation int64) storage.Store {
	var count atomic.Int64
	return storagetest.WithHook(store, func(storagetest.Op) error {
		if count.Add(1) >= operation {
			return storagetest.ErrInjected
		}
		return nil
	})
}

// randomPrune returns a prune of some snapshots but the last, and the tags of the others.
func (u *user) randomPrune(t *testing.T, random *rand.Rand, store storage.Store) (run command, kept []string) {
	latest, err := u.open(t.Context(), store)
	must(t, err)
	all, err := latest.Archive().Snapshots(t.Context())
	must(t, err)
	var numbers []int64
	for i, s := range all {
		if i < len(all)-1 && random.IntN(4) > 0 {
			numbers = append(numbers, s.Number)
		} else {
			kept = append(kept, s.Labels().Tags[0])
		}
	}
	options := u.pruneOptions(numbers...)
	options.MaxUnused = []float64{0, 0.3, 100}[random.IntN(3)]
	options.LeastStep = []int64{0, 1}[random.IntN(2)]
	return func(ctx context.Context, store storage.Store) error {
		_, err := prune.Run(ctx, placeIn(store), options)
		return err
	}, kept
}

// Each command starts from what the ones before have left, and half of them are killed.
func TestHistoryOfKilledCommands(t *testing.T) {
	const steps = 40
	seeds := uint64(2)
	if testing.Short() {
		seeds = 1
	}
	eachUser(t, func(t *testing.T, u *user) {
		for seed := range seeds {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				random := rand.New(rand.NewPCG(seed, 0))
				store := new(storagetest.MemoryStore)
				// With this many, the first snapshots move from the root to a list.
				tags := slices.Repeat([]string{"old"}, 18)
				for _, tag := range tags {
					must(t, u.backUp(tag)(t.Context(), store))
				}
				for range steps {
					tags = u.takeRandomStep(t, random, store, tags)
				}
				must(t, u.backUp("new")(t.Context(), store))
				wantNoStrays(t, store)
			})
		}
	})
}

// takeRandomStep returns the tags that the folder then has.
func (u *user) takeRandomStep(t *testing.T, random *rand.Rand, store storage.Store, tags []string) []string {
	tag := slices.Sorted(maps.Keys(trees))[random.IntN(len(trees))]
	run := u.backUp(tag)
	goal := append(slices.Clone(tags), tag)
	if random.IntN(2) == 0 {
		run, goal = u.randomPrune(t, random, store)
	}
	hooked := store
	if random.IntN(2) == 0 {
		hooked = killedAt(store, 10+random.Int64N(70))
	}
	err := run(t.Context(), hooked)
	wantPlainFailure(t, err, storagetest.ErrInjected)
	if err == nil {
		return u.wantSnapshots(t, store, goal)
	}
	must(t, completeCommit(t.Context(), store))
	return u.wantSnapshots(t, store, tags, goal)
}
