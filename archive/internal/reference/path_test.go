package reference

import (
	"slices"
	"strings"
)

// comparePaths compares name by name, which puts "/" before every other byte.
func comparePaths(a, b string) int {
	return slices.Compare(strings.Split(a, "/"), strings.Split(b, "/"))
}

func safePath(path string) bool {
	names := strings.Split(path, "/")
	return len(names) <= 65536 && !slices.ContainsFunc(names, func(name string) bool {
		return name == "" || name == "." || name == ".." || strings.Contains(name, "\x00") || len(name) > 4096
	})
}

// checkSafe follows "Safe entries".
func checkSafe(entries []entry) error {
	kinds := map[string]uint64{} // what stands at each path so far
	for _, e := range entries {
		if !safePath(e.path) {
			return refuse(errUnsafe, "the path %q", e.path)
		}
		for i := range len(e.path) {
			if e.path[i] != '/' {
				continue
			}
			if kind, ok := kinds[e.path[:i]]; ok && kind != entryDir {
				return refuse(errUnsafe, "%q leads through %q", e.path, e.path[:i])
			}
			kinds[e.path[:i]] = entryDir
		}
		target, found := kinds[e.target]
		if e.kind == entryHardLink && (!found || target == entryDir) ||
			e.kind == entrySymlink && (e.target == "" || strings.Contains(e.target, "\x00")) {
			return refuse(errUnsafe, "%q links to %q", e.path, e.target)
		}
		if kinds[e.path] != entryDir {
			kinds[e.path] = e.kind
		}
	}
	return nil
}
