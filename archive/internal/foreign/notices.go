package foreign

import (
	"errors"
	"slices"

	"hzip/archive/internal/problem"
)

// notices logs remarks that hold for many members, each of them once.
type notices struct {
	log  *problem.Log
	said []string
}

func (n *notices) once(remark string) {
	if !slices.Contains(n.said, remark) {
		n.said = append(n.said, remark)
		n.log.Add(problem.Notice, "", errors.New(remark))
	}
}
