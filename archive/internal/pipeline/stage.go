package pipeline

type pending[J comparable] struct {
	job  J
	done chan struct{}
}

// Stage works on jobs in parallel and commits them on the caller, in the order
// of their submission. A commit may submit to a later stage.
type Stage[J comparable] struct {
	pool   *Pool
	work   func(worker int, job J)
	commit func(job J) error
	window int
	queue  []pending[J]
	err    error // the first failed commit; it sticks
}

// NewStage returns a stage that holds at most depth jobs for each thread beyond
// the first, and one more.
func NewStage[J comparable](pool *Pool, depth int, work func(worker int, job J), commit func(job J) error) *Stage[J] {
	return &Stage[J]{pool: pool, work: work, commit: commit, window: depth * (pool.threads - 1)}
}

// Submit queues job, and commits what is ready or what must make room.
func (s *Stage[J]) Submit(job J) error {
	if s.err == nil {
		s.queue = append(s.queue, pending[J]{job, s.pool.start(func(worker int) { s.work(worker, job) })})
	}
	return s.commitDownTo(s.window)
}

// Drain commits every job.
func (s *Stage[J]) Drain() error { return s.commitDownTo(0) }

func (s *Stage[J]) commitDownTo(keep int) error {
	for s.err == nil && len(s.queue) > 0 && (len(s.queue) > keep || finished(s.queue[0].done)) {
		head := s.queue[0]
		s.queue[0], s.queue = pending[J]{}, s.queue[1:]
		s.pool.wait(head.done)
		s.err = s.commit(head.job)
	}
	return s.err
}
