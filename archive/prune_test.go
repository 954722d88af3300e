package archive_test

import (
	"fmt"
	"testing"
	"time"

	"filippo.io/age"

	"hzip/archive"
	"hzip/archive/internal/treetest"
)

func TestPruneByCalendar(t *testing.T) {
	root, name := t.TempDir(), tempName(t)
	for _, when := range []string{
		"2023-12-30 10", "2024-01-31 10", "2024-02-04 10", "2024-02-05 10", "2024-02-09 09", "2024-02-09 23", "2024-02-12 00",
	} {
		at, err := time.ParseInLocation("2006-01-02 15", when, time.Local)
		must(t, err)
		backup(t, name, root, archive.BackupOptions{Time: at})
	}
	before := readFile(t, name)
	for _, c := range []struct {
		options archive.PruneOptions
		want    []int64
	}{
		{archive.PruneOptions{KeepLast: 3}, []int64{5, 6, 7}},
		{archive.PruneOptions{KeepDaily: 3}, []int64{4, 6, 7}},
		{archive.PruneOptions{KeepWeekly: 3}, []int64{3, 6, 7}},
		{archive.PruneOptions{KeepMonthly: 2}, []int64{2, 7}},
		{archive.PruneOptions{KeepLast: 2, KeepYearly: 9}, []int64{1, 6, 7}},
	} {
		c.options.DryRun = true
		pruning, err := archive.Prune(ctx, name, c.options)
		must(t, err)
		wantList(t, numbers(pruning.Kept), c.want...)
	}
	_, err := archive.Prune(ctx, name, archive.PruneOptions{})
	wantText(t, err, "every snapshot")
	wantList(t, readFile(t, name), before...)
}

func TestPruneFreesSpaceAndKeepsProtection(t *testing.T) {
	identity := newIdentity(t)
	root, name := tree{"stays": noise(9, large)}.Create(t, t.TempDir()), tempName(t)
	options := archive.BackupOptions{Identities: []age.Identity{identity}}
	options.Recipients, options.Recovery = []age.Recipient{identity.Recipient()}, 10
	for i := range 4 {
		backup(t, name, tree{"churns": noise(uint64(i), 400e3), fmt.Sprint("small", i): "x"}.Create(t, root), options)
		options.Recipients, options.Recovery = nil, 0
	}
	estimate, err := archive.Prune(ctx, name, archive.PruneOptions{KeepLast: 1, Identities: options.Identities, DryRun: true})
	must(t, err)
	pruning, err := archive.Prune(ctx, name, archive.PruneOptions{KeepLast: 1, Identities: options.Identities})
	must(t, err)
	data := readFile(t, name)
	if size := int64(len(data)); size != pruning.NewSize || size > (large+400_000)*12/10 || size > estimate.NewSize*105/100 || size < estimate.NewSize*9/10 {
		t.Errorf("the archive has %d bytes; prune said %d, and estimated %d", size, pruning.NewSize, estimate.NewSize)
	}
	wantSnapshot(t, t.TempDir(), data, 4, treetest.Read(t, root), identity)
	if verdict, _ := opener(byIndex).verify(zeroed(data, 5e5, 5e5+9000), identity); !verdict.Repairable {
		t.Error("the pruned archive cannot be repaired")
	}
	options.Reread = true
	if grown := backup(t, name, root, options); grown > 4<<10 {
		t.Errorf("after pruning, the same tree added %d bytes", grown)
	}
}
