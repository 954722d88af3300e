package pipeline

import (
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
)

func TestStagesKeepOrderAndBounds(t *testing.T) {
	const jobs, depth = 2000, 3
	for _, threads := range []int{1, 2, 9} {
		pool := NewPool(threads)
		busy := make([]atomic.Bool, threads)
		work := func(worker int, job *int) {
			if busy[worker].Swap(true) {
				t.Errorf("worker %d has two jobs", worker)
			}
			for range *job % 5 {
				runtime.Gosched()
			}
			*job++
			busy[worker].Store(false)
		}
		done := 0
		second := NewStage(pool, depth, work, func(job *int) error {
			done++
			if *job != done+1 {
				t.Errorf("job %d came as number %d", *job-2, done-1)
			}
			return nil
		})
		first := NewStage(pool, depth, work, second.Submit)
		for i := range jobs {
			if err := first.Submit(new(i)); err != nil || i-done > 2*depth*(threads-1) {
				t.Fatalf("%d jobs are held, %v", i-done, err)
			}
		}
		if err := errors.Join(first.Drain(), second.Drain()); err != nil || done != jobs {
			t.Errorf("%d jobs are done, %v", done, err)
		}
		pool.Close()
	}
}

func TestFirstFailureSticks(t *testing.T) {
	pool, failure, commits := NewPool(3), errors.New("no"), 0
	defer pool.Close()
	stage := NewStage(pool, 2, func(int, int) {}, func(job int) error {
		commits++
		if job == 4 {
			return failure
		}
		return nil
	})
	for job := range 50 {
		_ = stage.Submit(job) // Drain must still give it
	}
	if err := stage.Drain(); !errors.Is(err, failure) || commits != 5 {
		t.Errorf("got %v after %d commits", err, commits)
	}
}
