; Counts the ways to place n queens on an n by n board so that none attacks another.
; A board is the list of the columns taken so far, the latest row first.

(define (safe? column distance board)
  (cond ((null? board) t)
        ((= (car board) column) '())
        ((= (car board) (+ column distance)) '())
        ((= (car board) (- column distance)) '())
        (else (safe? column (+ distance 1) (cdr board)))))

(define (sum-below n f)
  (if (= n 0) 0 (+ (f (- n 1)) (sum-below (- n 1) f))))

(define (solutions n rows-left board)
  (if (= rows-left 0)
      1
      (sum-below n (lambda (column)
                     (if (safe? column 1 board) (solutions n (- rows-left 1) (cons column board)) 0)))))

(print (solutions 4 4 '()) (solutions 5 5 '()) (solutions 6 6 '()))
